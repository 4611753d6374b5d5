import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { converges } from "../../support/harness.js";
import { sharedHost, sleeper } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();
const logger = (name) => ({
  Service: {
    ExecStartPre: `/bin/sh -c 'echo ${name} >> /srv/${name.slice(0, 3)}.log'`,
    ExecStart: "/bin/sleep infinity",
    EnvironmentFile: `-/srv/${name}.env`,
  },
});

test("a container that dies after one second fails the run, with its last words", async () => {
  const dying = sleeper(
    { Exec: ["sh", "-c", "echo cannot open the flux file; sleep 1; exit 3"] },
    { Service: { Restart: "always" } },
  );
  const project = host.project().tasks([{ quadlet: { name: "sv-dying.container", sections: dying } }]);
  const { status, stderr } = await project.cli("apply");
  expect(status).toBe(1);
  expect(stderr).toMatch(/sv-dying.service is not staying up: it keeps dying[\s\S]*cannot open the flux file/);
});

test("a crash loop that this run did not start is not called healthy", async () => {
  const flaky = {
    Service: {
      ExecStart: "/bin/sh -c 'until [ -e /srv/sv-die ]; do sleep 0.1; done; sleep 0.7; exit 1'",
      Restart: "always",
    },
    Unit: { StartLimitIntervalSec: 0 },
  };
  const project = host.project().tasks([{ unit: { name: "sv-flaky.service", sections: flaky } }]);
  await ok(project.apply());
  await host.sh(
    "touch /srv/sv-die; until [ $(systemctl show --value -p NRestarts sv-flaky) != 0 ]; do sleep 0.1; done",
  );
  const report = await project.apply({ settle: 2 });
  await host.sh("systemctl stop sv-flaky");
  expect(report.hosts[0]).toMatchObject({ status: "failed", error: expect.stringContaining("keeps dying") });
});

test("a start that fails shows the journal", async () => {
  const report = await host
    .project()
    .tasks([
      { quadlet: { name: "sv-noimage.container", sections: sleeper({ Image: "localhost/none:1", Pull: "never" }) } },
    ])
    .apply();
  expect(report.hosts[0].error).toMatch(/cannot start sv-noimage.service[\s\S]*localhost\/none:1: image not known/);
});

test("a service restarts once for all of its reasons, and handlers run once, in their own order", async () => {
  const notify = ["second", "restart", "first"];
  const project = host.project().tasks(
    [
      { env_file: { dest: "/srv/sv1.env", vars: { V: "{{v}}" } }, notify },
      { unit: { name: "sv1.service", sections: { ...logger("sv1"), Unit: { Description: "{{v}}" } } }, notify },
      { shell: "echo task >> /srv/sv1.log", changed_when: false },
    ],
    {
      handlers: [
        { name: "first", shell: "echo first >> /srv/sv1.log" },
        { name: "restart", systemd: { name: "sv1", state: "restarted" } },
        { name: "last", listen: "second", shell: "echo second >> /srv/sv1.log" },
        { name: "unused", shell: "echo unused >> /srv/sv1.log" },
      ],
    },
  );
  for (const v of [1, 2]) await ok(project.apply({ vars: { v } }));
  expect((await host.sh("cat /srv/sv1.log")).replaceAll("\n", " ")).toBe("task first sv1 second task first sv1 second");
});

test("a role's services are up before a role that requires it, and others wait for the play's end", async () => {
  const role = (name) => [{ unit: { name: `${name}.service`, sections: logger(name) } }];
  const project = host.project({
    "playbooks/site.yml": [{ hosts: "all", roles: ["other", "app", "db"] }],
    "roles/other/tasks/main.yml": role("sv2-other"),
    "roles/db/tasks/main.yml": role("sv2-db"),
    "roles/db/meta/main.yml": { exports: { db: true } },
    "roles/app/meta/main.yml": { requires: ["db"] },
    "roles/app/tasks/main.yml": [{ shell: "echo app >> /srv/sv2.log" }],
  });
  await ok(project.apply());
  expect(await host.sh("cat /srv/sv2.log")).toBe("sv2-db\napp\nsv2-other");
});

test("flush_handlers starts what is due", async () => {
  const tasks = [
    { unit: { name: "sv3.service", sections: logger("sv3") } },
    { meta: "flush_handlers" },
    { command: "systemctl is-active sv3" },
  ];
  expect(summary(await ok(host.project().tasks(tasks).apply())).slice(1)).toEqual([
    "start sv3.service",
    "run command systemctl is-active sv3",
  ]);
});

test("a Quadlet from template is not started, but restarts for a mounted file, even under --tags", async () => {
  const project = host.project({
    "templates/q":
      "[Container]\nImage=localhost/busybox\nExec=sleep infinity\nNetwork=none\nRunInit=true\nVolume=/srv/sv4:/data\n",
  });
  project.tasks([
    { copy: { dest: "/srv/sv4/", src: "zone" }, tags: "zones" },
    { template: { src: "q", dest: "/etc/containers/systemd/sv4.container" } },
  ]);
  expect(summary(await converges(project.write({ "files/zone": "1" })))).not.toContain("start sv4.service");
  await host.sh("systemctl start sv4");
  expect(summary(await converges(project.write({ "files/zone": "2" }), { tags: ["zones"] }))).toEqual([
    "update file /srv/sv4/zone",
    "restart sv4.service",
  ]);
});

fullTest("in a pod of two, a container restarts alone, and both follow the pod", async () => {
  const member = (name) => ({
    quadlet: {
      name: `sv5${name}.container`,
      sections: sleeper({ Pod: "sv5.pod", Network: null, Label: { v: `{{${name}}}` } }),
    },
  });
  const project = host
    .project()
    .tasks([
      { quadlet: { name: "sv5.pod", sections: { Pod: { Network: "none" }, Unit: { Description: "{{pod}}" } } } },
      member("a"),
      member("b"),
    ]);
  await converges(project, { vars: { pod: 1, a: 1, b: 1 }, undo: false });
  const before = await host.invocations("sv5-pod", "sv5b");
  expect(summary(await converges(project, { vars: { pod: 1, a: 2, b: 1 } })).slice(1)).toEqual([
    "restart sv5a.service",
  ]);
  expect(await host.invocations("sv5-pod", "sv5b")).toBe(before);
  expect(summary(await converges(project, { vars: { pod: 2, a: 2, b: 1 }, undo: false })).slice(1)).toEqual([
    "restart sv5-pod.service",
    "restart sv5a.service",
    "restart sv5b.service",
  ]);
  expect(await host.sh("journalctl -u sv5b | grep -c 'Started sv5b'")).toBe("2");
});

test("a plan says which changes hang on a command's result", async () => {
  const project = host.project().tasks([
    { command: "echo /srv/sv6", register: "r" },
    { copy: { dest: "/srv/sv6-maybe", content: "" }, when: "r.rc == 0" },
    { name: "Make it", file: { path: "{{r.stdout}}", state: "directory" } },
    { import_tasks: "more.yml", when: "r.rc != 0" },
  ]);
  project.write({ "playbooks/more.yml": [{ copy: { dest: "/srv/sv6-never", content: "" } }] });
  expect((await ok(project.plan())).hosts[0].changes.slice(1, 3)).toMatchObject([
    { id: "/srv/sv6-maybe", reason: expect.stringContaining("if its condition holds") },
    { action: "evaluate", id: "Make it" },
  ]);
  await ok(project.apply());
  expect(await host.sh("ls -d /srv/sv6*")).toBe("/srv/sv6\n/srv/sv6-maybe");
});

test("a unit that another's Wants= has started is not restarted", async () => {
  const unit = (name, Unit) => ({
    copy: {
      dest: `/etc/systemd/system/${name}.service`,
      content: `[Unit]\n${Unit}\n[Service]\nExecStartPre=/bin/sh -c 'echo ${name} >> /srv/wants.log'\nExecStart=/bin/sleep infinity\n`,
    },
  });
  const names = ["wants-a", "wants-b", "wants-c"];
  const tasks = [
    unit("wants-a", "Wants=wants-b.service\nAfter=wants-b.service"),
    unit("wants-b", "Wants=wants-c.service\nAfter=wants-c.service"),
    unit("wants-c", ""),
    ...names.map((name) => ({ systemd: { name, state: "started" } })),
  ];
  await ok(host.project().tasks(tasks).apply());
  expect(await host.sh("cat /srv/wants.log")).toBe("wants-c\nwants-b\nwants-a");
});
