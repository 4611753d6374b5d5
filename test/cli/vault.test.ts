import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Problem } from "../../src/common/diagnostic.js";
import { decryptVault, encryptVault, parseVault } from "../../src/formats/vault.js";
import { until } from "../../src/sandbox/machine.js";
import { onTerminal } from "../support/client.js";
import { errors, scratch, TestProject, tsdeploy } from "../support/project.js";
import { seal, sealedValue } from "../support/vault.js";

test("any bytes come back, and no altered vault opens", () => {
  const password = Buffer.from("p");
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 100 }), fc.nat(), (bytes, place) => {
      const vault = encryptVault(Buffer.from(bytes), password);
      expect(decryptVault(parseVault(vault), password)).toEqual(Buffer.from(bytes));
      const at = place % (vault.length - 1);
      try {
        const altered = parseVault(`${vault.slice(0, at)}${vault[at] === "3" ? "4" : "3"}${vault.slice(at + 1)}`);
        expect(decryptVault(altered, password)).toBeUndefined();
      } catch (error) {
        expect(error).toBeInstanceOf(Problem);
      }
    }),
    { numRuns: 25 },
  );
});

function project() {
  const made = new TestProject({
    "inventories/test.yml": "dev: { hosts: { dev1: } }\nprod: { hosts: { prod1: } }\n",
    "inventories/group_vars/dev.yml": sealedValue("key", "dev-{{marker}}", "dev pass", "dev"),
    "inventories/group_vars/prod/vault.yml": seal("key: prod-marker\npin: 123456\n", "prod pass", "prod").replaceAll(
      "\n",
      "\r\n",
    ),
    "files/tls.key": seal("a\nfile-marker\n", "dev pass"),
    dev: "dev pass\n",
    "keys-client.sh": '#!/bin/sh\necho "$2 pass"\n',
  }).tasks([{ copy: { dest: "/key", content: "{{key}}" } }, { copy: { dest: "/tls", src: "tls.key" } }]);
  chmodSync(join(made.root, "keys-client.sh"), 0o755);
  const run = (line, env = {}) => tsdeploy(line.split(" "), { cwd: made.root, env });
  return { root: made.root, run, made };
}

test("each host needs only its own vaults, whose text is data and stays private", async () => {
  const { root, run } = project();
  expect((await run("validate inventories/test.yml")).stderr).toMatch(
    /\(dev\) needs a password.*group_vars\/dev.yml:1/s,
  );
  expect((await run("validate inventories/test.yml --vault-password-file dev")).stderr).toContain(
    "no password that was given opens this vault (prod)",
  );
  expect((await run("validate inventories/test.yml -l dev", { ANSIBLE_VAULT_PASSWORD_FILE: "dev" })).status).toBe(0);

  const both = "--vault-id dev --vault-id prod@keys-client.sh";
  expect((await run(`render inventories/test.yml --out out ${both}`)).status).toBe(0);
  const files = ["dev1/key", "prod1/key", "dev1/tls"].map((path) => join(root, "out", path));
  expect(files.map((path) => readFileSync(path, "utf8"))).toEqual([
    "dev-{{marker}}",
    "prod-marker",
    "a\nfile-marker\n",
  ]);
  expect(files.map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
  expect((await run(`vars inventories/test.yml prod1 ${both}`)).stdout).toMatch(
    /^key: "\*+" .*vault.yml:1\npin: "\*+" /,
  );
});

test.each(["key: [marker\n", "key: *marker\n", "key: !marker\n", "marker-key: 1\n", "key: a\nkey: marker\n"])(
  "an error in the vault %j quotes none of it",
  (text) => {
    const broken = new TestProject({ "inventories/group_vars/all.yml": seal(text, "p") }).tasks([]);
    const found = errors(broken.validate({ vaultPasswords: [{ password: "p" }] }));
    expect(found[0].file).toContain("all.yml");
    expect(JSON.stringify(found)).not.toContain("marker");
  },
);

test("edit leaves no plain text, even when the editor fails or we are killed", async () => {
  const { root, run, made } = project();
  const XDG_RUNTIME_DIR = scratch();
  const editor = (script) => {
    made.write({ editor: script });
    return { XDG_RUNTIME_DIR, VISUAL: "", EDITOR: "sh editor" };
  };
  const edit = (script) => run("vault edit files/tls.key --vault-password-file dev", editor(script));
  expect((await edit('cp "$1" "$1~"; echo more >> "$1"')).status).toBe(0);
  expect((await edit('echo lost > "$1"; exit 1')).status).toBe(2);
  await edit('echo lost > "$1"; kill -KILL $PPID');
  expect(await until(() => readdirSync(XDG_RUNTIME_DIR).length === 0, 10)).toBe(true);
  expect(readdirSync(join(root, "files"))).toEqual(["tls.key"]);
  expect((await run("vault view files/tls.key --vault-password-file dev")).stdout).toBe("a\nfile-marker\nmore\n");
});

test("a password is asked for at the terminal, twice for a new vault", async () => {
  const { root } = project();
  const answers = [
    ["Vault password", "typed"],
    ["again", "typed"],
  ];
  expect(await onTerminal(["vault", "encrypt", join(root, "dev")], answers)).toMatchObject({ status: 0, unasked: [] });
  expect(decryptVault(parseVault(readFileSync(join(root, "dev"), "utf8")), Buffer.from("typed")).toString()).toBe(
    "dev pass\n",
  );
});
