import { createHash, randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { hostileText, unsafe } from "../../support/text.js";

const host = await sharedHost();

test("every byte arrives, and a replaced file keeps its owner and mode", async () => {
  const bytes = Buffer.from(Array.from({ length: 3_000_000 }, (_, index) => (index * 7) % 256));
  await host.sh(
    "printf old > /srv/c-blob; chown daemon:adm /srv/c-blob; chmod 4750 /srv/c-blob; ln /srv/c-blob /srv/c-reader",
  );
  await converges(host.project({ "files/c-blob": bytes }).tasks([{ copy: { src: "c-blob", dest: "/srv" } }]));
  expect(Buffer.from(await host.sh("base64 /srv/c-blob"), "base64").equals(bytes)).toBe(true);
  expect(await host.sh("stat -c '%a %U %G' /srv/c-blob")).toBe("4750 daemon adm");
  // Whoever had the old file open still has all of it: it was renamed over, not written into.
  expect(await host.sh("cat /srv/c-reader; ls -A /srv | grep tsdeploy || true")).toBe("old");
});

fullTest("hostile names and contents stay data", async () => {
  const cases = fc
    .sample(fc.tuple(hostileText, hostileText), 40)
    .map(([name, content], index) => [`${name.replaceAll("/", "")}.${index}`, content]);
  const tasks = cases.map(
    ([name, content]) =>
      `    - copy:\n        dest: ${unsafe(`/srv/c-odd/${name}`)}\n        content: ${unsafe(content)}\n`,
  );
  await host.sh("mkdir /srv/c-odd");
  await converges(host.project({ "playbooks/site.yml": `- hosts: all\n  tasks:\n${tasks.join("")}` }));
  const dump = await host.sh(`cd /srv/c-odd; find . -type f -printf '%P\\0' -exec cat {} \\; -printf '\\0'`);
  expect([...dump.matchAll(/([^\0]*)\0([^\0]*)\0/g)].map(([, name, content]) => [name, content]).sort()).toEqual(
    cases.sort(),
  );
});

test("force: false only seeds a file", async () => {
  const project = host.project().tasks([{ copy: { dest: "/srv/c-seed", content: "seed", force: false } }]);
  await converges(project);
  await host.sh("printf edited > /srv/c-seed");
  expect(summary(await ok(project.apply()))).toEqual([]);
});

test("a missing folder is refused in the plan", async () => {
  expect(await refusal(host.project().tasks([{ copy: { dest: "/srv/c-none/a", content: "" } }]))).toContain(
    "the folder /srv/c-none does not exist",
  );
});

test("a folder is copied, and a file that leaves it becomes an orphan", async () => {
  const project = host
    .project({ "files/tree/a": "a", "files/tree/.in/b": "b" })
    .tasks([{ copy: { src: "tree/", dest: "/srv/c-tree" } }]);
  await converges(project);
  rmSync(join(project.root, "files/tree/a"));
  expect((await ok(project.plan())).hosts[0].orphans).toEqual(["/srv/c-tree/a"]);
});

test("a large file is streamed, for another user too", async () => {
  const bytes = Buffer.concat([Buffer.from("\ntouch /srv/c-run\n"), randomBytes(70_000_000)]);
  await host.sh("install -d -o daemon /srv/c-large /srv/c-full; mount -t tmpfs -o size=1m tmpfs /srv/c-full");
  const project = host.project({ "files/large": bytes });
  await converges(
    project.tasks([{ copy: { src: "large", dest: "/srv/c-large/" }, become: true, become_user: "daemon" }]),
    { undo: false },
  );
  expect(await host.sh("sha256sum < /srv/c-large/large; rm -r /srv/c-large")).toBe(
    `${createHash("sha256").update(bytes).digest("hex")}  -`,
  );

  const [full] = (await project.tasks([{ copy: { src: "large", dest: "/srv/c-full/" } }]).apply()).hosts;
  expect(full).toMatchObject({ status: "rolled_back", error: expect.stringContaining("No space left") });
  expect(await host.sh("ls -A /srv/c-full; umount /srv/c-full; test ! -e /srv/c-run")).toBe("");
});

test("what validate refuses never takes the file's place", async () => {
  const write = (content) =>
    host.project().tasks([{ copy: { dest: "/srv/c-sudoers", content, validate: "visudo -cf %s", backup: true } }]);
  await converges(write("# fine\n"), { undo: false });
  expect((await write("nonsense\n").apply()).hosts[0].error).toContain("syntax error");
  expect(await host.sh("cat /srv/c-sudoers*")).toBe("# fine");
});
