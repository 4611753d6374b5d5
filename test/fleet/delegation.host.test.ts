import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { ok, printed, TestProject } from "../support/project.js";

const names = ["front1", "front2", "front3"];
const [first, , third] = await Promise.all(names.map((name) => ownHost(name)));
const project = () => new TestProject({}, names);

test("hosts that edit one file on a delegate lose no line, and reload its service", async () => {
  await third.sh("systemd-run --quiet --unit=balancer sleep infinity");
  const before = await third.invocations("balancer");
  const balance = project().tasks(
    [
      {
        lineinfile: { path: "/srv/members", line: "{{inventory_hostname}}", create: true },
        delegate_to: "front3",
        notify: "reload",
      },
    ],
    { handlers: [{ name: "reload", systemd: { name: "balancer", state: "restarted" }, delegate_to: "front3" }] },
  );
  const report = await ok(balance.apply());
  expect(await third.sh("sort /srv/members")).toBe(names.join("\n"));
  expect(report.hosts[0].changes.map(({ delegate, id }) => `${delegate} ${id}`)).toEqual([
    "front3 /srv/members",
    "front3 balancer.service",
  ]);
  expect(await third.invocations("balancer")).not.toBe(before);
  expect((await ok(balance.apply())).hosts.map(({ status }) => status)).toEqual(["ok", "ok", "ok"]);
});

test("a restart that is delegated while its host is watched is no crash", async () => {
  await third.sh("systemd-run --quiet --unit=watched sleep infinity");
  const tasks = [
    { command: "sleep 1.5", when: "inventory_hostname == 'front1'" },
    { systemd: { name: "watched", state: "restarted" }, delegate_to: "front3" },
  ];
  await ok(project().tasks(tasks).apply({ limit: "front1,front3", settle: 3 }));
});

test("a delegated change is listed as not undone", async () => {
  const tasks = [
    { copy: { dest: "/srv/own", content: "" } },
    { copy: { dest: "/srv/theirs", content: "" }, delegate_to: "front3" },
    { command: "false" },
  ];
  const [{ rollback }] = (await project().tasks(tasks).apply({ limit: "front1" })).hosts;
  expect(rollback).toMatchObject({
    undone: ["undid create file /srv/own"],
    not_undone: ["create file /srv/theirs", "run command false"],
  });
  await first.sh("test ! -e /srv/theirs");
});

test("run_once lets the others go on while its host waits for them", async () => {
  const report = await ok(
    project()
      .tasks([
        { command: "uname -n", run_once: true, register: "r" },
        { command: "systemd-run --quiet busybox httpd -f -p 8096", when: "inventory_hostname == 'front3'" },
        { wait_for: { host: third.address, port: 8096, timeout: 30 } },
        { debug: { msg: "{{r.stdout}}" } },
      ])
      .apply({ forks: 3 }),
  );
  expect(names.flatMap((_, index) => printed(report, index))).toEqual(["front1", "front1", "front1"]);
});

test("run_once passes to the next host if the first fails before it, and fails all if it fails", async () => {
  const statuses = async (tasks) =>
    (await project().tasks(tasks).apply({ forks: 1 })).hosts.map(({ status }) => status);
  const early = { command: "test {{inventory_hostname}} != front1", changed_when: false };
  expect(await statuses([early, { command: "true", run_once: true }])).toEqual(["failed", "changed", "ok"]);
  expect(await statuses([{ ...early, run_once: true }])).toEqual(["failed", "failed", "failed"]);
});
