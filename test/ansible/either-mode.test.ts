import { expect, test } from "vitest";
import { put, Repository } from "../support/ansible.js";

const OURS = ["hosts", "site.yml"];

test("without the switch, a Jinja project gets one error, which names it", () => {
  const tasks = Array.from({ length: 30 }, (_, index) => put(index, "{% if a %}{{ a | default(1) }}{% endif %}"));
  expect(new Repository().tasks(tasks).said({ ansible: false })).toEqual([
    expect.stringMatching(/^error site.yml:\d+ this is Jinja.*29 more errors.*--ansible/),
  ]);
});

test.each([true, false])("a bad template is one error, and no argument is missing because of it (%s)", (ansible) => {
  const tasks = [{ file: { path: "{{ a b ) }}", state: "directory" } }, { file: "path={{ ( }} state=directory" }];
  const said = new Repository().tasks(tasks).said({ ansible });
  expect(said).toHaveLength(2);
  expect(said.join()).not.toContain("needs");
});

test.each(["{# one\ntwo #}\nkey = 1\n", "key = 1 {# why #}\n"])(
  "%j in a Handlebars template gets a warning",
  (text) => {
    const repository = new Repository({ "templates/a": text }).tasks([{ template: "src=a dest=/srv/a" }]);
    expect(repository.said({ ansible: false })).toEqual([expect.stringMatching(/^warning templates\/a:1 .*comment/)]);
  },
);

test("the shell's ${#list} is no comment", () => {
  const repository = new Repository({ "templates/a": "echo $\u007b#a} $\u007bb#}\n" }).tasks([
    { template: "src=a dest=/srv/a" },
  ]);
  expect(repository.said({ ansible: false })).toEqual([]);
});

test("the rewrite that is suggested for an inline if takes only one side", async () => {
  const repository = new Repository().tasks([put("a", "{{ lookup('file', ca) if ca else 'none' }}")], {
    vars: { ca: "" },
  });
  const [{ hint }] = repository.validate({ ansible: false }).diagnostics;
  repository.tasks([put("a", /\{\{.*\}\}/.exec(hint)[0])], { vars: { ca: "" } });
  expect(await repository.rendered(OURS)).toEqual({ a: "none" });
});

test.each([[OURS], [[...OURS, "--ansible"]]])(
  "ansible_user comes from -u, and from late vars_files: %j",
  async (args) => {
    const repository = new Repository({ hosts: "web1\n", "a.yml": { x: 1 }, "b.yml": { ansible_user: "late" } });
    expect(await repository.tasks([put("a", "{{ ansible_user }}")]).rendered([...args, "-u", "deploy"])).toEqual({
      a: "deploy",
    });
    repository.tasks([put("a", "{{ ansible_user }}")], {
      vars: { first: "a" },
      vars_files: ["{{ first }}.yml", "b.yml"],
    });
    expect(await repository.rendered(args)).toEqual({ a: "late" });
    expect(repository.load({ ansible: args.length > 2 }).diagnostics).toEqual([]);
  },
);

test.each([true, false])("names that Ansible takes are taken (%s)", (ansible) => {
  const key = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${"A".repeat(43)}`;
  const repository = new Repository({
    hosts:
      "all:\n  children:\n    web:\n      hosts: web1\n      vars: { ansible_user: root, net.core.somaxconn: 1 }\n",
  }).tasks([{ "ansible.builtin.authorized_key": { user: "root", key } }], { hosts: "web1" });
  expect(repository.validate({ ansible })).toMatchObject({ diagnostics: [], hosts: [{ name: "web1" }] });
});

test("a keyword of Ansible mode is refused without it, as before", () => {
  const repository = new Repository().tasks([{ command: "true", throttle: 1 }]);
  expect(repository.said()).toEqual([]);
  expect(repository.said({ ansible: false })).toEqual([expect.stringMatching(/^error site.yml:\d+ .*throttle/)]);
});
