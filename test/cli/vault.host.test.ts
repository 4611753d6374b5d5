import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { ownHost } from "../support/host.js";
import { TestProject, tsdeploy } from "../support/project.js";

const host = await ownHost("vault");
await host.install("ansible-core");
const PASSWORD = "pässword with spaces";
const DATA = Buffer.from(Array.from({ length: 320 }, (_, index) => index % 256));
const ansible = (script) =>
  host.sh(
    `export LC_ALL=C.UTF-8; cd /srv; echo ${quote(PASSWORD)} > pass; { ${script}; } < /dev/null 2> log || { cat log >&2; false; }`,
  );
const project = new TestProject({ pass: `${PASSWORD}\n`, plain: DATA, labelled: DATA });
const ours = (line) => tsdeploy(line.split(" "), { cwd: project.root });
const read = (name) => readFileSync(join(project.root, name));

test("what ansible-vault writes opens here", async () => {
  const made = await ansible(`echo ${DATA.toString("base64")} | base64 -d | tee a > b
    ansible-vault encrypt --vault-password-file pass a; ansible-vault encrypt --vault-id prod@pass b
    cat a; echo --; cat b; echo --; ansible-vault encrypt_string --vault-id prod@pass --name key 'in {{line}} é'`);
  const [a, b, inline] = made.split("--\n");
  expect([a, b].map((text) => text.split("\n")[0])).toEqual([
    "$ANSIBLE_VAULT;1.1;AES256",
    "$ANSIBLE_VAULT;1.2;AES256;prod",
  ]);
  project
    .write({ a, b, "inventories/group_vars/all.yml": inline })
    .tasks([{ copy: { dest: "/key", content: "{{key}}" } }]);
  expect((await ours("vault decrypt a b --vault-password-file pass")).status).toBe(0);
  await ours("render inventories/test.yml --out out --vault-id prod@pass");
  expect([read("a"), read("b"), read("out/web1/key").toString()]).toEqual([DATA, DATA, "in {{line}} é"]);
});

test("what we write opens in Ansible", async () => {
  await ours("vault encrypt plain --vault-password-file pass");
  await ours("vault encrypt labelled --vault-id prod@pass");
  const inline = (await ours("vault encrypt-string --vault-id prod@pass --name key välue")).stdout;
  const said =
    await ansible(`printf %s ${quote(read("plain").toString())} > c; printf %s ${quote(read("labelled").toString())} > d; printf %s ${quote(inline)} > e.yml
    ansible-vault decrypt --vault-password-file pass c; ANSIBLE_VAULT_ID_MATCH=true ansible-vault decrypt --vault-id prod@pass d; base64 -w 0 c; echo; base64 -w 0 d; echo
    ansible localhost -m debug -a var=key -e @e.yml --vault-id prod@pass`);
  expect(said.split("\n").slice(0, 2)).toEqual([DATA.toString("base64"), DATA.toString("base64")]);
  expect(said).toContain('"key": "välue"');
});
