import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { put, Repository } from "../support/ansible.js";
import { seal } from "../support/vault.js";

test("ansible.cfg names the inventory, roles, collections, vault password and login", async () => {
  const repository = new Repository({
    "ansible.cfg": [
      "[defaults]",
      "inventory = ./places/hosts ; the only one",
      "roles_path = vendor:~/nowhere",
      "collections_paths: shelf",
      "vault_password_file = .pw",
      "remote_user = deploy",
      "ansible_managed = Do not edit",
    ].join("\r\n"),
    ".pw": "pw\n",
    "places/hosts": "web1\n",
    "places/group_vars/all.yml": seal("word: sealed", "pw"),
    "vendor/acme.app/tasks/main.yml": [{ template: "src=a.j2 dest=/srv/galaxy" }],
    "vendor/acme.app/templates/a.j2": "{{ ansible_managed }} {{ ansible_user }} {{ word | length }}",
    "shelf/ansible_collections/acme/tools/roles/db/tasks/main.yml": [put("collection", "{{ role_name }}")],
    "site.yml": [{ hosts: "web1", roles: ["acme.app", "acme.tools.db"] }],
  });
  repository.write({ "tsdeploy.yml": { ansible: true } });
  expect(await repository.rendered(["places/hosts", "site.yml"])).toEqual({
    galaxy: "Do not edit deploy 6",
    collection: "db",
  });
  expect(await repository.run(["playbook", "site.yml", "--syntax-check"])).toMatchObject({ status: 0, stderr: "" });
  const { galaxy } = await repository.rendered(["places/hosts", "site.yml"], { ANSIBLE_REMOTE_USER: "other" });
  expect(galaxy).toBe("Do not edit other 6");
});

test("a template can ask for the settings", async () => {
  const text = "{{ lookup('config', 'DEFAULT_REMOTE_USER') }} {{ ansible_forks }} {{ ansible_config_file | basename }}";
  const repository = new Repository({ "ansible.cfg": "[defaults]\nremote_user = deploy\nforks = 7\n" });
  expect(await repository.tasks([put("a", text)]).rendered()).toEqual({ a: "deploy 7 ansible.cfg" });
});

test("a setting of Ansible's own is passed over, and any other gets a warning at its line", () => {
  const text =
    "[defaults]\nstdout_callback = yaml\nnocows = 1\nhash_behaviour = merge\nforks = many\n[ssh_connection]\npipelining = True\n";
  expect(new Repository({ "ansible.cfg": text }).tasks([]).said()).toEqual([
    expect.stringMatching(/^warning ansible.cfg:4 the setting hash_behaviour has no effect/),
    "error ansible.cfg:5 forks must be a whole number, 1 or more",
  ]);
});

test("ansible.cfg is not read without the switch, nor from a folder that anyone can write", async () => {
  const repository = new Repository({ "ansible.cfg": "[defaults]\nforks = many\n" }).tasks([]);
  expect(repository.said({ ansible: false })).toEqual([]);
  chmodSync(repository.root, 0o777);
  expect(repository.said()).toEqual([]);
});

test("a missing role that requirements.yml lists says how to install it", () => {
  const repository = new Repository({ "requirements.yml": { roles: [{ name: "acme.web" }] } });
  expect(repository.tasks([], { roles: ["acme.web"] }).said()).toEqual([
    expect.stringMatching(/ansible-galaxy install -r .*requirements\.yml/),
  ]);
});

test("argument_specs.yml is a role's schema", () => {
  const options = {
    port: { type: "int", required: true },
    mode: { choices: ["a", "b"] },
    users: { type: "list", elements: "dict", options: { name: { required: true } } },
  };
  const repository = new Repository({
    "roles/app/meta/argument_specs.yml": { argument_specs: { main: { options } } },
    "roles/app/tasks/main.yml": [{ debug: null }],
  });
  const said = (vars) =>
    repository
      .tasks([], { roles: ["app"], vars })
      .said()
      .join("\n");
  expect(said({ port: "80", mode: "a", users: [{ name: "x" }] })).toBe("");
  expect(said({})).toContain('needs "port"');
  expect(said({ port: "x", mode: "c", users: [{}] })).toMatch(
    /"port" must be a whole number.*\n.*"mode" is none.*\n.*"users\[0\].name"/,
  );
});

test("a role keeps its own language in a project of the other", async () => {
  const role = (name, templates, content) => ({
    [`roles/${name}/meta/main.yml`]: { templates },
    [`roles/${name}/tasks/main.yml`]: [put(name, content)],
  });
  const repository = new Repository({
    ...role("theirs", "jinja", "{% if on %}{{ on }}{% endif %}!"),
    ...role("ours", "handlebars", "{{#if on}}{{on}}{{/if}}!"),
  }).tasks([], { roles: ["theirs", "ours"], vars: { on: true } });
  expect(await repository.rendered(["hosts", "site.yml"])).toEqual({ theirs: "True!", ours: "true!" });
  expect(await repository.rendered()).toEqual({ theirs: "True!", ours: "true!" });
});

test("YAML that only PyYAML takes is read as it reads it", async () => {
  const site =
    '- hosts: all\n  vars:\n    a: 1\n    a: 2\n    list: [\n    x,\n    y\n  ]\n    text: "one\n  two"\n  tasks:\n  - copy: dest=/srv/a content="{{ a }} {{ list }} {{ text }}"\n';
  expect(await new Repository({ "site.yml": site }).rendered()).toEqual({ a: "2 ['x', 'y'] one two" });
});

test("a project's own Python filter is refused by name, once", () => {
  const repository = new Repository({
    "filter_plugins/mine.py": "class FilterModule:\n  def filters(self):\n    return {'shout': str.upper}\n",
  }).tasks([put("a", "{{ 'a' | shout }}"), put("b", "{{ 'b' | shout }}")]);
  expect(repository.said()).toEqual([expect.stringMatching(/^error site.yml:\d+ .*"shout".*Python/)]);
});

test("playbook lists what ansible-playbook lists, and refuses what it cannot do", async () => {
  const repository = new Repository().tasks([{ name: "Greet", debug: null, tags: ["hi"] }], { name: "All" });
  const { stdout } = await repository.run([
    "playbook",
    "-i",
    "a.example,b.example",
    "site.yml",
    "--list-hosts",
    "--list-tasks",
  ]);
  expect(stdout).toBe(
    "playbook: site.yml\n\n  play #1 (all): All    TAGS: []\n    hosts (2):\n      a.example\n      b.example\n    tasks:\n      Greet    TAGS: [hi]\n",
  );
  expect(await repository.run(["playbook", "site.yml", "--start-at-task", "Greet"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--tags"),
  });
});

test("a template lookup passes over an option that it lacks", async () => {
  const repository = new Repository({ "templates/t.j2": "{{ item }}" });
  repository.tasks([{ ...put("a", "{{ lookup('template', 't.j2', item=item) }}!"), loop: ["x"] }]);
  expect(await repository.rendered()).toEqual({ a: "x!" });
});

test("include, which Ansible has removed, says what to write", () => {
  expect(new Repository().tasks([{ include: "more.yml" }]).said()).toEqual([expect.stringContaining("include_tasks")]);
});
