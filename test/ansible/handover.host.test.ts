import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { errors, ok, printed, summary, tsdeploy } from "../support/project.js";
import { seal } from "../support/vault.js";

const host = (await ownHost("handover", "deploy")).steady();
await host.install("python3");
await host.sh("mkdir -m 777 /srv/h; useradd -m guest");

/** A module that keeps `text` in `path`, and says who ran it and what every process's arguments were. */
const keep = (checks) => `#!/usr/bin/python3
import getpass, os, subprocess
from ansible.module_utils.basic import AnsibleModule

module = AnsibleModule(argument_spec={"path": {}, "text": {}}, supports_check_mode=${checks ? "True" : "False"})
path, text = module.params["path"], module.params["text"]
if text.startswith("fail"):
    module.fail_json(msg="told to " + text)
changed = not os.path.exists(path) or open(path).read() != text
if changed and not module.check_mode:
    open(path, "w").write(text)
    open(path + ".ps", "wb").write(subprocess.check_output(["ps", "-ewwo", "args"]))
module.exit_json(changed=changed, who=getpass.getuser(), tone=os.environ.get("TONE"), ansible_facts={"kept": path})
`;
const FILES = {
  "tsdeploy.yml": { ansible: true },
  "playbooks/library/keep.py": keep(true),
  "playbooks/library/blind.py": keep(false),
};
const project = (tasks, play, files) => host.project({ ...FILES, ...files }).tasks(tasks, play);
const reasons = (report) => report.hosts[0].changes.map(({ reason }) => reason);

test("a plan uses the module's check mode, and marks one that has none", async () => {
  const both = project([{ keep: { path: "/srv/h/a", text: "a" } }, { blind: { path: "/srv/h/b", text: "b" } }]);
  const before = await host.fingerprint();
  const planned = await ok(both.plan());
  expect(summary(planned)).toEqual(["run module keep /srv/h/a", "run module blind /srv/h/b"]);
  expect(reasons(planned)).toEqual(["by Ansible; its check mode finds a change", "by Ansible; it has no check mode"]);
  expect((await host.fingerprint()).replace(/^\/(root|tmp)\b.*\n/gm, "")).toBe(
    before.replace(/^\/(root|tmp)\b.*\n/gm, ""),
  );

  expect(summary(await ok(both.apply()))).toEqual(summary(planned));
  expect(await host.sh("cat /srv/h/a /srv/h/b")).toBe("ab");
  expect(summary(await ok(both.plan()))).toEqual(["run module blind /srv/h/b"]);
  expect(summary(await ok(both.apply()))).toEqual([]);
});

test("it has the task's login, become and environment, and gives a result and facts", async () => {
  const as = (name, more) => ({ keep: { path: `/srv/h/${name}`, text: "x" }, register: name, ...more });
  const report = await ok(
    project(
      [
        as("login", { environment: { TONE: "it's $low" } }),
        as("raised", { become: true }),
        as("other", { become: true, become_user: "guest" }),
        { debug: { msg: "{{ login.who }} {{ raised.who }} {{ other.who }} {{ login.tone }} {{ kept }}" } },
      ],
      { vars: { ansible_user: "deploy" } },
    ).apply(),
  );
  expect(printed(report)).toEqual(["deploy root guest it's $low /srv/h/other"]);
});

test("text is not templated a second time", async () => {
  await host.sh(`echo '{{ lookup("pipe", "id") }} {% raw %} "1" #' > /srv/h/braces`);
  const tasks = [
    { command: "cat /srv/h/braces", register: "read" },
    { keep: { path: "/srv/h/copy", text: "{{ read.stdout }}\n" } },
  ];
  await ok(project(tasks).apply());
  await host.sh("cmp /srv/h/braces /srv/h/copy");
});

test("a secret is in no argument list and no output", async () => {
  const secretive = project([
    { keep: { path: "/srv/h/secret", text: "{{ db_password }}" } },
    { keep: { path: "/srv/h/secret", text: "fail {{ db_password }}" } },
  ]).write({ "inventories/group_vars/all.yml": seal("db_password: correct-horse", "pw"), pw: "pw" });
  const { status, output } = await secretive.cli("apply", "-v", "--vault-password-file", "pw");
  expect([status, await host.sh("cat /srv/h/secret")]).toEqual([1, "correct-horse"]);
  expect(output).toContain("told to fail ********");
  expect(output + (await host.sh("cat /srv/h/secret.ps"))).not.toContain("correct-horse");
});

test("a rollback lists it as not undone, and undoes the rest", async () => {
  const [{ status, rollback }] = (
    await project([
      { copy: { dest: "/srv/h/ours", content: "x" } },
      { keep: { path: "/srv/h/theirs", text: "x" } },
      { keep: { path: "/srv/h/theirs", text: "fail" } },
    ]).apply()
  ).hosts;
  expect(status).toBe("rolled_back");
  expect(JSON.stringify(rollback.not_undone)).toContain("keep /srv/h/theirs");
  expect(await host.sh("ls /srv/h | grep -E '^(ours|theirs)$'")).toBe("theirs");
});

test.each([
  ["the same task", (copy) => ({ name: "Write", copy: { ...copy, attributes: "" } })],
  ["another task", ({ dest, content }) => ({ keep: { path: dest, text: content } })],
  ["a module for Quadlets", ({ dest, content }) => ({ quadlet_like: { file: dest, text: content, state: "quadlet" } })],
])("a unit that Ansible now writes, in %s, is not removed", async (_, handed) => {
  const copy = { dest: "/etc/systemd/system/moved.service", content: "[Service]\nExecStart=/bin/sleep infinity\n" };
  const like = keep(true).replace('"path": {}', '"path": {"aliases": ["file"]}, "state": {}');
  const moving = project([{ name: "Write", copy }], {}, { "playbooks/library/quadlet_like.py": like });
  await host.sh(`rm -f ${copy.dest}`);
  await ok(moving.apply());
  // A run removes units before its first start, and after its last task.
  const start = { systemd: { name: "moved", state: "restarted" } };
  for (const tasks of [[start, handed(copy)], [handed(copy)]]) {
    const changes = summary(await ok(moving.tasks(tasks).apply({ prune: true })));
    expect(changes.filter((change) => change.startsWith("delete"))).toEqual([]);
  }
  expect(summary(await ok(moving.tasks([]).apply({ prune: true })))).toContain(`delete file ${copy.dest}`);
});

test("files come from the project, and an argument that our module lacks goes to Ansible", async () => {
  await host.sh("mkdir -p /srv/h/from/in; echo deep > /srv/h/from/in/file");
  const files = { "playbooks/files/run.sh": '#!/bin/sh\necho "$1" > /srv/h/script\n' };
  const tasks = [
    { script: "run.sh 'one word'" },
    { copy: { src: "/srv/h/from/in/file", dest: "/srv/h/to", remote_src: true, attributes: "" } },
    { copy: { src: "/srv/h/from/in", dest: "/srv/h/folder/", remote_src: true } },
    { assemble: { src: "/srv/h/from/in", dest: "/srv/h/whole" } },
  ];
  await ok(project(tasks, {}, files).apply());
  expect(await host.sh("cat /srv/h/script /srv/h/to /srv/h/folder/in/file /srv/h/whole")).toBe(
    "one word\ndeep\ndeep\ndeep",
  );
});

// The real synchronize is in a collection, which ansible-core does not bring. This stand-in says where it would connect.
const WHERE = `from ansible.plugins.action import ActionBase
class ActionModule(ActionBase):
    def run(self, tmp=None, task_vars=None):
        address = task_vars["hostvars"][task_vars["inventory_hostname"]].get("ansible_host")
        return {"to": [address, self._task.args.get("verify_host"), self._task.args.get("use_ssh_args")]}
`;

test("synchronize is given the sandbox's address, and no other plugin is given any", async () => {
  const names = ["synchronize", "caller"];
  const files = names.flatMap((name) => [
    [`playbooks/action_plugins/${name}.py`, WHERE],
    [`playbooks/library/${name}.py`, ""],
  ]);
  const tasks = names.flatMap((name) => [{ [name]: {}, register: "said" }, { debug: { msg: "{{ said.to }}" } }]);
  expect(printed(await ok(project(tasks, {}, Object.fromEntries(files)).apply()))).toEqual([
    [host.address, true, true],
    ["no-address.invalid", null, null],
  ]);
});

test("under --sandbox, nothing is fetched over real files, and the controller is not reached", async () => {
  const fetching = project([{ fetch: { src: "/etc/hostname", dest: "fetched", flat: true } }]);
  const target = join(fetching.root, "touched");
  expect(JSON.stringify((await ok(fetching.apply())).diagnostics)).toContain("fetch is left out");
  await fetching.tasks([{ keep: { path: target, text: "x" }, delegate_to: "localhost" }]).apply();
  expect([target, join(fetching.root, "playbooks/fetched")].filter(existsSync)).toEqual([]);
});

test("what is beyond our package modules goes to Ansible's, under the task's own names", () => {
  const tasks = [
    { dnf: { name: "@group", exclude: "one", install_weak_deps: false } },
    { yum: { name: "@nodejs:22" } },
    { package: { name: "one>=1" } },
  ];
  expect(project(tasks).validate()).toMatchObject({ diagnostics: [], ansible_modules: ["dnf", "package", "yum"] });
  expect(errors(project([{ dnf: { name: "one", exclood: "two" } }]).validate())).toMatchObject([{ code: "schema" }]);
});

test("a key that is a URL is left to Ansible", () => {
  const report = project([{ authorized_key: { user: "root", key: "https://keys.example/me.keys" } }]).validate();
  expect(report.ansible_modules).toEqual(["authorized_key"]);
  expect(report.diagnostics.map(({ code }) => code)).not.toContain("arguments");
});

test("validate names the modules in one line, and those that nobody has", async () => {
  const handing = project([{ keep: { path: "a" } }, { known_hosts: { name: "a" } }, { known_hosts: { name: "b" } }]);
  expect((await handing.cli("validate")).output).toMatch(/^.*Ansible.*: keep, known_hosts$/m);
  const bare = await tsdeploy(["validate", handing.inventory], { env: { PATH: "/nonexistent" } });
  expect(bare.output).toContain("these modules are run by Ansible, which is not installed: keep, known_hosts");

  const found = errors(handing.tasks([{ "no.such.thing": {} }, { "no.such.other": {} }, { coppy: {} }]).validate());
  expect(found.map(({ hint }) => hint)).toEqual([
    "install it with: ansible-galaxy collection install no.such",
    'did you mean "copy"?',
  ]);
});
