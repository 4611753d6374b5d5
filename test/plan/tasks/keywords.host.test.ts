import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, printed, summary } from "../../support/project.js";

const host = await sharedHost();

test("check_mode: false runs a command in a plan, once and only if its condition holds", async () => {
  const read = (line, more) => ({
    shell: `echo ${line} | tee -a /srv/kw-ran`,
    check_mode: false,
    changed_when: false,
    ...more,
  });
  const project = host
    .project()
    .tasks([
      { stat: { path: "/srv/kw-none" }, register: "gone" },
      read("guarded", { when: "gone.stat.exists" }),
      read("value", { register: "r" }),
      { copy: { dest: "/srv/kw-value", content: "{{r.stdout}}\n" } },
      { copy: { dest: "/srv/kw-planned", content: "" }, check_mode: false },
    ]);
  expect((await ok(project.plan())).hosts[0].changes[0].diff).toContain("+value");
  expect(await host.sh("cat /srv/kw-ran; test ! -e /srv/kw-planned")).toBe("value");
});

test("no_log hides a task, and its result wherever that goes", async () => {
  const project = host
    .project()
    .tasks([
      { shell: "echo marker-$((6 * 7)) # marker-in-command", register: "r", no_log: true },
      { copy: { dest: "/srv/kw-hidden", content: "marker-literal" }, no_log: true },
      { debug: { msg: "{{item}}" }, loop: ["marker-item"], loop_control: { label: "{{item}}" }, no_log: true },
      { debug: { msg: "later {{upper r.stdout}}" } },
      { shell: "echo marker-failure >&2; false", no_log: true },
    ]);
  const report = await project.apply();
  expect(report.hosts[0].status).toBe("rolled_back");
  expect(printed(report)).toEqual(["(hidden by no_log)", "later ********"]);
  expect(JSON.stringify(report, (key, value) => (key === "excerpt" ? undefined : value))).not.toMatch(/marker/i);
});

test("a rescue catches a service that will not start, and the run is kept", async () => {
  const unit = {
    unit: {
      name: "kw-bad.service",
      sections: { Service: { Type: "oneshot", ExecStart: "/bin/false", RemainAfterExit: true } },
    },
  };
  const rescue = [
    { unit: { name: "kw-bad.service", state: "absent" } },
    { env_file: { dest: "/srv/kw-rescued", vars: { A: 1 } } },
  ];
  const project = host.project().tasks([{ block: [{ ...unit, when: "broken" }, { meta: "flush_handlers" }], rescue }]);
  const report = await ok(project.apply({ vars: { broken: true } }));
  expect(report.diagnostics.map(({ code }) => code)).toContain("rescued");
  // A rescue that is not needed does not mean that its files should go.
  expect(summary(await ok(project.apply({ vars: { broken: false } })))).toEqual([]);
  expect(await host.sh("cat /srv/kw-rescued")).toBe("A=1");
});

test("a role that is included in a loop brings its schema, handlers, checks and exports for each turn", async () => {
  const project = host
    .project({
      "roles/part/meta/main.yml": {
        schema: { properties: { part: { type: "string", pattern: "^[a-z]$" } } },
        exports: { last_part: "{{part}}" },
      },
      "roles/part/tasks/main.yml": [
        { env_file: { dest: "/srv/kw-{{part}}.env", vars: {} }, notify: ["mark", "count"] },
      ],
      "roles/part/handlers/main.yml": [
        { name: "mark", command: "touch /srv/kw-{{part}}.mark" },
        { name: "count", shell: "echo >> /srv/kw-count" },
      ],
      "roles/part/checks/main.yml": [{ file: { path: "/srv/kw-{{part}}.mark" } }],
    })
    .tasks([
      {
        include_role: { name: "{{ternary (eq ansible_system 'Linux') 'part' 'none'}}" },
        vars: { part: "{{item}}" },
        loop: "{{parts}}",
      },
      { debug: { msg: "{{last_part}}" } },
    ]);
  const report = await converges(project, { vars: { parts: ["a", "b"] } });
  expect(report.hosts[0].checks.map(({ name }) => name)).toEqual(["/srv/kw-a.mark exists", "/srv/kw-b.mark exists"]);
  expect(printed(report)).toEqual(["b"]);
  expect(summary(await ok(project.plan({ vars: { parts: ["a"] } })))).toEqual(["delete file /srv/kw-b.env"]);
  expect(await refusal(project, { vars: { parts: ["A"] } })).toContain("pattern");
});

test("end_host removes nothing that the rest of the play declares", async () => {
  const project = host
    .project()
    .tasks([{ meta: "end_host", when: "early" }, { env_file: { dest: "/srv/kw-later", vars: {} } }]);
  await ok(project.apply({ vars: { early: false } }));
  expect(summary(await ok(project.apply({ vars: { early: true } })))).toEqual([]);
});

test("a block rescues its own tasks, and none that comes before it", async () => {
  const say = (msg) => ({ debug: { msg } });
  const guarded = (...block) => ({ block, rescue: [say("rescued")], always: [say("always")] });
  const run = (tasks) => host.project().tasks(tasks).apply();
  for (const failing of [{ command: "false" }, { fail: { msg: "no" } }]) {
    const before = await run([failing, say("between"), guarded(say("body"))]);
    expect([before.ok, printed(before)]).toEqual([false, []]);
    const nested = { block: [failing, guarded(say("inner body"))], rescue: [say("outer")] };
    expect(printed(await ok(run([guarded(say("first")), nested, guarded(failing)])))).toEqual([
      "first",
      "always",
      "outer",
      "rescued",
      "always",
    ]);
  }
});
