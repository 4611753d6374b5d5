import { expect, test } from "vitest";
import { sharedHost } from "../support/host.js";
import { errors, ok, printed } from "../support/project.js";

const host = await sharedHost();

/** A project whose host says `words`, which its tasks can read as `said`. */
const told = (words, task) =>
  host
    .project({ "files/fine": "fine", "inventories/private.yml": "key: private\n", "vars/fine.yml": "key: fine\n" })
    .tasks([{ command: { argv: ["printf", "%s", words] }, register: "r", changed_when: false }, task], {
      vars: { said: "{{r.stdout}}" },
    });

test.each([
  ["/etc/hostname", { copy: { src: "{{said}}", dest: "/srv/un-got" } }],
  ["../inventories/private.yml", { template: { src: "{{said}}", dest: "/srv/un-got" } }],
  ["inventories/private.yml", { copy: { content: "{{file said}}", dest: "/srv/un-got" } }],
  ["/etc/host*", { copy: { src: "{{item}}", dest: "/srv/un-got" }, with_fileglob: "{{said}}" }],
  ["../inventories/private", { include_vars: "{{said}}.yml" }],
  ["../..", { include_role: { name: "{{said}}" } }],
  ["localhost", { command: "true", delegate_to: "{{said}}" }],
  ["../etc/x", { copy: { content: "", dest: "/srv/{{said}}" }, delegate_to: "localhost" }],
])("a host that says %s names nothing on the controller", async (words, task) => {
  expect(errors(await told(words, task).apply()).map(({ code }) => code)).toEqual(["untrusted-path"]);
});

test("it may choose among the files that are there to be chosen, and what it says is never a template", async () => {
  await ok(told("fine", { copy: { src: "{{said}}", dest: "/srv/un-fine" } }).apply());
  await host.sh("printf '{{env \"HOME\"}}' > /srv/un-text");
  const report = await host
    .project()
    .tasks([
      { command: "cat /srv/un-text", register: "r" },
      { set_fact: { x: "{{r.stdout}}" } },
      { debug: { msg: "{{x}}" } },
    ])
    .apply();
  expect(printed(report)).toEqual(['{{env "HOME"}}']);
});

test("its escapes do not reach the terminal, and its output is cut short", async () => {
  const shell = "printf '\\033]0;title\\007\\033[2J\\233' >&2; seq 200000 >&2; false";
  const { status, output } = await host.project().tasks([{ shell }]).cli("apply");
  expect([status, /[\x1b\x07\x9b]/.test(output), output.length < 100_000]).toEqual([1, false, true]);
  const flood = await host
    .project()
    .tasks([{ command: "head -c 140000000 /dev/zero" }])
    .apply();
  expect(flood.hosts[0].error).toContain("more than 128 MiB");
});
