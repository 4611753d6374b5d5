import { expect, test } from "vitest";
import { errors, TestProject } from "../support/project.js";

const PLAY = { "playbooks/site.yml": "- hosts: all\n  roles: [app]\n" };
const TASKS = "roles/app/tasks/main.yml";

/** Each error as `file:line «what the caret marks» message (hint)`. */
function found(files, options = {}) {
  const project = new TestProject({ ...PLAY, [TASKS]: "", ...files });
  return errors(project.validate(options)).map(({ file = "", line, column, length, excerpt = "", message, hint }) => {
    const marked = excerpt.slice(column - 1, column - 1 + length);
    return `${file.split("/").slice(-2).join("/")}:${line} «${marked}» ${message} (${hint})`;
  });
}

test("all errors come at once, each at its place, and none brings on another", () => {
  expect(
    found({
      "roles/app/meta/main.yml": "requires: [db_gid]\n",
      "roles/app/defaults/main.yml": "app_port: 80\n",
      "roles/app/templates/a.container": "[Container]\nGroupAdd={{db_gid}}\n",
      "roles/app/templates/b": "one\nport = {{ app_prot }}\n",
      [TASKS]: `- file: { path: /a, state: directory, onwer: root }
- tempalte: { src: b, dest: /b }
  register: broken
- template: { src: b, dest: /b }
  when: broken.changed
- quadlet: { src: a.container }
  throttle: 1
`,
    }),
  ).toEqual([
    'tasks/main.yml:1 «onwer» "onwer" is not supported in the module file (did you mean "owner"?)',
    'tasks/main.yml:2 «tempalte» "tempalte" is not a supported module or keyword (did you mean "template"?)',
    'tasks/main.yml:7 «throttle» "throttle" is not a supported keyword (use serial on the play)',
    'meta/main.yml:1 «db_gid» app requires "db_gid", which no role before it exports (undefined)',
    'templates/b:2 «app_prot» "app_prot" is not defined (did you mean "app_port"?)',
  ]);
});

test.each([
  ["an unquoted tag", "- debug:\n    msg: {{ x }}\n", /:2 .*put quotes/],
  ["Jinja among key=value pairs", `- debug: msg="{{ a['b'] }}"\n`, /:1 .*Jinja.*\{\{a\.b\}\}/],
  ["a tab", "- debug:\n\tmsg: a\n", /:2 .*indent with spaces/],
  ["a duplicate key", "- debug: {}\n  when: a\n  when: b\n", /:3 .*already set/],
  ["a legacy code page", Buffer.from("- debug:\n    msg: caf\xe9\n", "latin1"), /:2 .*not UTF-8.*legacy code page/],
  ["a map of tasks", "debug: {}\n", /tasks are a list/],
  ["two modules", "- debug: {}\n  shell: ls\n", /«shell» .*two modules/],
  ["an argument at the task's level", "- file: { path: /a }\n  mode: '0644'\n", /«mode» .*indent it further/],
  ["a missing argument", "- template: { src: a }\n", /«template» the module template needs "dest"/],
  ["a bad choice", "- file: { path: /a, state: directroy }\n", /«directroy» .*did you mean "directory"/],
  ["a relative path", "- file: path=a state=touch\n", /«a» "path" must be an absolute path/],
  [
    "a bad value from a variable",
    '- file: { path: /a, mode: "{{m}}" }\n  vars: { m: "999" }\n',
    /"mode" must be a mode/,
  ],
  ["a name inside a block scalar", "- copy:\n    dest: /a\n    content: |\n      one\n      {{ nope }}\n", /:5 «nope»/],
  ["a missing template", "- template: { src: nope, dest: /a }\n", /cannot find nope/],
  ["a missing handler", "- command: ls\n  notify: nobody\n", /«nobody» there is no handler/],
  [
    "a typo behind a condition on the host",
    '- command: ls\n  register: r\n- debug: { msg: "{{nope}}" }\n  when: r.rc == 0\n',
    /«nope»/,
  ],
  ["a file that imports itself", "- import_tasks: main.yml\n", /imports itself/],
  ["a loop over text", "- debug: {}\n  loop: '{{inventory_hostname}}'\n", /loop needs a list, but got a string/],
  ["a variable made of itself", '- debug: { msg: "{{a}}" }\n  vars: { a: "{{b}}", b: "x{{a}}" }\n', /a -> b -> a/],
  [
    "a secret in a public file",
    "- copy: { dest: /a, content: '{{password \"p\"}}', mode: '0644' }\n",
    /holds a secret/,
  ],
  ["a line break for Podman", '- env_file: { dest: /a, vars: { A: "x\\ny" } }\n', /line break/],
  [
    "a Quadlet outside its folder",
    "- quadlet: { name: ../a.container, sections: {} }\n",
    /not a file that the module quadlet can install/,
  ],
  ["a module that we lack", "- assemble: { src: x }\n", /«assemble» .*use template/],
  ["one with its collection", "- containers.podman.podman_play: {}\n", /use quadlet/],
  ["a keyword that we lack", "- command: ls\n  async: 5\n", /«async» .*oneshot/],
  ["a keyword that nobody has", "- command: ls\n  frobnicate: 5\n", /«frobnicate» .*the keywords are: name, when/],
  ["an argument that we lack", "- stat: { path: /a, get_xattrs: true }\n", /«get_xattrs» .*choose from: path/],
  ["a loop on a block", "- block: []\n  loop: [1]\n", /«loop» .*on a block/],
  ["become on an include", "- include_tasks: x.yml\n  become: true\n  when: false\n", /«become» .*under apply/],
  ["a meta that we lack", "- meta: clear_facts\n", /«clear_facts» .*choose from: flush_handlers/],
  ["an include that is missing", "- include_tasks: nope.yml\n", /cannot read .*nope.yml/],
  ["an include without end", "- include_tasks: main.yml\n", /more than 100 deep/],
  ["a role that imports itself", "- import_role: { name: app }\n", /imports itself/],
  [
    "an import that needs a host",
    '- import_tasks: "{{ansible_hostname}}.yml"\n',
    /include_tasks and include_role see all/,
  ],
  [
    "a typo in a rescue",
    '- block: [{ command: ls }]\n  rescue: [{ debug: { msg: "{{nope}} {{ansible_failed_task.name}}" } }]\n',
    /«nope»/,
  ],
  ["a delegated Quadlet", "- quadlet: { name: a.container, sections: {} }\n  delegate_to: db\n", /cannot be delegated/],
  ["a bad pattern", "- lineinfile: { path: /a, line: x, regexp: '(' }\n", /not a valid regular expression/],
  ["nesting without end", `- debug:\n    msg: ${"[".repeat(200_000)}\n`, /nested more than 100 deep/],
  [
    "nesting by aliases",
    `- debug:\n    msg: [&a0 [1], ${Array.from({ length: 200 }, (_, n) => `&a${n + 1} [*a${n}]`)}]\n`,
    /nested more than 100/,
  ],
  [
    "variables that double",
    `- debug: { msg: "{{v40}}" }\n  vars: { v0: "", ${Array.from({ length: 40 }, (_, n) => `v${n + 1}: "{{v${n}}}{{v${n}}}"`)} }\n`,
    /made of more than 200000/,
  ],
  ["a vault value", "- debug:\n    msg: !vault abc\n", /a vault starts with/],
  [
    "an alias bomb",
    `- debug:\n    msg: [&a0 [1,1,1,1,1,1,1,1], ${[1, 2, 3, 4, 5, 6, 7, 8].map((n) => `&a${n} [${`*a${n - 1},`.repeat(8)}]`)}]\n`,
    /expands to more/,
  ],
])("%s", (_, tasks, expected) => {
  expect(found({ [TASKS]: tasks })).toEqual([expect.stringMatching(expected)]);
});

test.each([
  ["a space in a name", "all:\n  hosts:\n    web 1:\n", /not a host name/],
  ["ranges that multiply", "all:\n  hosts:\n    w[0:9999]x[0:9999]:\n", /too long/],
  ["a plugin", "plugin: amazon.aws.aws_ec2\n", /plugin is not supported/],
  ["a list of hosts", "all:\n  hosts: [web1]\n", /"hosts" must be a map, but is a list/],
  ["a misspelt key", "all:\n  host:\n    web1:\n", /did you mean "hosts"/],
  ["a group inside itself", "a:\n  children:\n    b:\n      children:\n        a:\n", /contains itself/],
  [
    "no check of host keys",
    "all:\n  hosts:\n    web1: { ansible_host_key_checking: false }\n",
    /«ansible_host_key_checking» .*--accept-new-host-keys/,
  ],
  [
    "an option that we lack",
    "all:\n  hosts:\n    web1: { ansible_ssh_common_args: -o ForwardAgent=yes }\n",
    /ForwardAgent=yes is not supported.*openssh/,
  ],
  ["another connection", "all:\n  hosts:\n    web1: { ansible_connection: winrm }\n", /must be ssh/],
  ["a bad port", "all:\n  hosts:\n    web1: { ansible_port: ssh }\n", /must be a number/],
])("an inventory with %s", (_, inventory, expected) => {
  expect(found({ "inventories/test.yml": inventory })).toEqual([expect.stringMatching(expected)]);
});

test("a guarded name, a guarded loop and a task that tags leave out are no errors", () => {
  const tasks = [
    { debug: { msg: "{{nope}}" }, when: "nope is defined" },
    { debug: { msg: "{{item}}" }, loop: "{{nope}}", when: "nope is defined" },
    { debug: { msg: "{{nope}}" }, tags: "broken" },
  ];
  expect(found({ [TASKS]: tasks }, { skipTags: ["broken"] })).toEqual([]);
  expect(found({ [TASKS]: tasks })).toHaveLength(1);
});

test("a role's schema points at where the bad value was set, and a secret is not quoted back", () => {
  const properties = { port: { type: "integer" }, key: { type: "string", minLength: 20, secret: true } };
  const project = new TestProject({
    ...PLAY,
    "roles/app/meta/main.yml": { schema: { required: ["domain"], properties } },
    "inventories/group_vars/all.yml": "port: eighty\nkey: hunter2\n",
  });
  expect(errors(project.validate()).map(({ message, excerpt }) => [message, excerpt])).toEqual([
    ['the role app needs "domain"', "  roles: [app]"],
    ['"port" must be a whole number, but is a string', "port: eighty"],
    ['"key" must NOT have fewer than 20 characters', "key: ********"],
  ]);
});

const exporter = (fact, requires = []) => ({ exports: { [fact]: 1 }, requires });

test("an exporter moves before the role that requires it, and a dependency runs once", () => {
  const project = new TestProject({
    "playbooks/site.yml": [{ hosts: "all", roles: ["first", "app", "db", "base"] }],
    "roles/first/meta/main.yml": "",
    "roles/base/meta/main.yml": "",
    "roles/app/meta/main.yml": { requires: ["gid"], dependencies: ["base"] },
    "roles/db/meta/main.yml": exporter("gid"),
  });
  expect(project.load().plays[0].roles.map(({ name }) => name)).toEqual(["first", "base", "db", "app"]);
});

test.each([
  [
    "no exporter in the play",
    ["app"],
    { app: { requires: ["gid"] }, db: exporter("gid") },
    /add the role db to the play/,
  ],
  [
    "a misspelt fact",
    ["app", "db"],
    { app: { requires: ["db_gdi"] }, db: exporter("db_gid") },
    /the role db exports "db_gid"/,
  ],
  ["two exporters", ["app", "db"], { app: exporter("gid"), db: exporter("gid") }, /exported by both app and db/],
  ["a cycle", ["app", "db"], { app: exporter("a", ["b"]), db: exporter("b", ["a"]) }, /app -> db -> app/],
  ["a missing role", ["ap"], {}, /no role "ap" .*"app"/],
])("facts with %s", (_, roles, metas, expected) => {
  const files = Object.fromEntries(Object.entries(metas).map(([name, meta]) => [`roles/${name}/meta/main.yml`, meta]));
  expect(found({ "playbooks/site.yml": [{ hosts: "all", roles }], ...files })).toEqual([
    expect.stringMatching(expected),
  ]);
});

test("imports that double are refused", () => {
  const files = Array.from({ length: 40 }, (_, n) => [
    `roles/app/tasks/${n}.yml`,
    `- import_tasks: ${n + 1}.yml\n`.repeat(2),
  ]);
  const project = { ...Object.fromEntries(files), "roles/app/tasks/40.yml": "", [TASKS]: "- import_tasks: 0.yml\n" };
  expect(found(project)).toEqual([expect.stringMatching(/more than 100000 tasks/)]);
});

test.each([
  ["[web:varz]\n", /:1 .*did you mean "vars"/],
  ["[web\nweb1\n", /:1 .*not a group's heading/],
  ["[web]\nweb1 motd=hello there\n", /:2 «there» expected name=value/],
  ["[web]\nweb1 a='b\n", /:2 .*never closed/],
  ["[web]\nweb1\n[wbe:vars]\na=1\n", /:3 .*no group "wbe".*"web"/],
  ["[web]\nweb1\n[prod:children]\nwbe\n", /:4 «wbe» there is no group/],
  ["---\n- hosts: all\n", /:2 .*a playbook, not an inventory/],
  ["#!/bin/sh\necho {}\n", /script is not supported/],
])("the INI inventory %j", (text, expected) => {
  const project = new TestProject({ "inventories/hosts": text }).tasks([]);
  project.inventory = `${project.root}/inventories/hosts`;
  const [{ line, column, length, excerpt, message, hint }, ...more] = errors(project.validate());
  expect(`:${line} «${excerpt.slice(column - 1, column - 1 + length)}» ${message} ${hint}`).toMatch(expected);
  expect(more).toEqual([]);
});
