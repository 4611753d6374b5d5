import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { render } from "../../src/commands/render.js";
import { selectHosts } from "../../src/project/host-pattern.js";
import { ok, scratch, TestProject } from "../support/project.js";

/** What `content` renders to on a host. */
async function rendered(files, content, options = {}) {
  const project = new TestProject({
    "roles/r/tasks/main.yml": [{ copy: { dest: "/out", content } }],
    "playbooks/site.yml": [{ hosts: "all", roles: ["r"] }],
    ...files,
  });
  const out = scratch();
  await ok(render(project.load(options), { out }));
  return readFileSync(join(out, "web1/out"), "utf8");
}

test("variables follow Ansible's precedence", async () => {
  const order = [
    "default",
    "all",
    "parent",
    "child",
    "all_file",
    "parent_file",
    "child_file",
    "host",
    "host_file",
    "play",
    "role_var",
    "task",
    "fact",
    "param",
    "extra",
  ];
  // Each level sets its own name's variable, and those of all the levels above it.
  const at = (level) => Object.fromEntries(order.slice(order.indexOf(level)).map((name) => [`v_${name}`, level]));
  const files = {
    "inventories/test.yml": {
      all: {
        vars: at("all"),
        children: { z: { vars: at("parent"), children: { a: { vars: at("child"), hosts: { web1: at("host") } } } } },
      },
    },
    "inventories/group_vars/all.yml": at("all_file"),
    "inventories/group_vars/z/one.yaml": at("parent_file"),
    "inventories/group_vars/a": at("child_file"),
    "inventories/host_vars/web1.yml": at("host_file"),
    "roles/r/defaults/main.yml": at("default"),
    "roles/r/vars/main.yaml": at("role_var"),
    "roles/r/tasks/main.yml": [
      { set_fact: at("fact") },
      { copy: { dest: "/out", content: order.map((name) => `{{v_${name}}}`).join() }, vars: at("task") },
    ],
    "playbooks/site.yml": [{ hosts: "all", vars: at("play"), roles: [{ role: "r", ...at("param") }] }],
  };
  expect(await rendered(files, "", { extraVars: ["v_extra=extra"] })).toBe(order.join());
});

test("under --sandbox, the group sandbox beats every other group, and not the host", async () => {
  const files = {
    "inventories/test.yml": {
      sandbox: { vars: { a: "sandbox", b: "sandbox" } },
      x: { children: { deep: { hosts: { web1: { b: "host" } } } } },
    },
    "inventories/group_vars/deep.yml": { a: "deep" },
  };
  expect(await rendered(files, "{{a}} {{b}} {{group_names}}", { sandbox: true })).toBe(
    'sandbox host ["deep","sandbox","x"]',
  );
  expect(await rendered(files, "{{a}} {{b}} {{group_names}}")).toBe('deep host ["deep","x"]');
});

test("another host's variables are evaluated as that host's", async () => {
  const inventory = {
    all: { vars: { url: "http://{{inventory_hostname}}" }, hosts: { web1: null } },
    db: { hosts: { "db[08:10]": null } },
  };
  const content = '{{#each groups.db}}{{lookup (lookup hostvars this) "url"}} {{/each}}{{hostvars.db08.group_names}}';
  expect(await rendered({ "inventories/test.yml": inventory }, content)).toBe(
    'http://db08 http://db09 http://db10 ["db"]',
  );
});

test("-e takes pairs, JSON and a file, and a role's schema gives text its type", async () => {
  const file = join(new TestProject({ "more.yml": "d: from a file" }).root, "more.yml");
  const meta = { schema: { properties: { debug: { type: "boolean" }, port: { type: "integer", default: 9 } } } };
  const extraVars = ['a=1 b="x y" debug=false', '{"c": [1]}', `@${file}`];
  const content = "{{a}}|{{b}}|{{c}}|{{d}}|{{port}}|{{#if debug}}on{{else}}off{{/if}}";
  expect(await rendered({ "roles/r/meta/main.yml": meta }, content, { extraVars })).toBe("1|x y|[1]|from a file|9|off");
});

test("values mean what their authors meant", async () => {
  const text =
    "base: &base {a: 1, b: 2}\nmerged: {<<: *base, b: 3}\nv: 1.10\nm: 0644\nt: yes\nq: 'no'\nraw: !unsafe '{{x}}'\nname: Zoë\n";
  const expected = '{"a":1,"b":3} 1.10 0644 true no {{x}} Zoë';
  const crlf = text.replaceAll("\n", "\r\n");
  for (const saved of [text, `\ufeff${crlf}`, Buffer.from(`\ufeff${crlf}`, "utf16le")]) {
    expect(
      await rendered({ "roles/r/vars/main.yml": saved }, "{{merged}} {{v}} {{m}} {{t}} {{q}} {{raw}} {{name}}"),
    ).toBe(expected);
  }
});

test.each(["0640", '"0640"', "640", "u=rw,g=r,o="])("mode: %s is what chmod means", async (mode) => {
  const project = new TestProject({
    "playbooks/site.yml": `- hosts: all\n  tasks:\n    - copy:\n        dest: /f\n        content: x\n        mode: ${mode}\n`,
  });
  const out = scratch();
  await ok(render(project.load(), { out }));
  expect(statSync(join(out, "web1/f")).mode & 0o777).toBe(0o640);
});

test.each([
  ["web", ["a", "b"]],
  ["web:db", ["a", "b", "c"]],
  ["web:&db", ["b"]],
  ["all,!b", ["a", "c"]],
  ["!web", ["c"]],
  ["d*", ["b", "c"]],
  ["", []],
])("the pattern %j", (pattern, hosts) => {
  const project = new TestProject({
    "inventories/test.yml": { web: { hosts: { a: null, b: null } }, db: { hosts: { b: null, c: null } } },
  });
  expect(selectHosts(pattern, project.load().inventory).hosts).toEqual(hosts);
});

test("a role that is named twice runs if either mention is selected", () => {
  const project = new TestProject({
    "playbooks/site.yml": [
      {
        hosts: "all",
        roles: [
          { role: "a", tags: "a" },
          { role: "b", tags: "b" },
        ],
      },
    ],
    "roles/a/meta/main.yml": { dependencies: ["base"] },
    "roles/b/meta/main.yml": { dependencies: ["base"] },
    "roles/base/tasks/main.yml": [{ debug: { msg: "{{nothing}}" } }],
  });
  const runsBase = (options) => !project.validate(options).ok;
  expect([{ skipTags: ["a"] }, { skipTags: ["b"] }, { tags: ["b"] }, { skipTags: ["a", "b"] }].map(runsBase)).toEqual([
    true,
    true,
    true,
    false,
  ]);
});
