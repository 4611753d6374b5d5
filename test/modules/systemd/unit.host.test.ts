import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { summary } from "../../support/project.js";

const host = await sharedHost();

test("a timer runs and is enabled, and its service is left to it", async () => {
  const job = {
    unit: { name: "un-job.service", sections: { Service: { Type: "oneshot", ExecStart: "/bin/touch /srv/un-ran" } } },
  };
  const project = host.project({
    "templates/un-job.timer": "[Timer]\nOnCalendar=yearly\n[Install]\nWantedBy=timers.target\n",
  });
  await converges(project.tasks([job, { unit: { src: "un-job.timer", enabled: true } }]));
  expect(
    await host.sh("systemctl is-active un-job.timer; systemctl is-enabled un-job.timer; test ! -e /srv/un-ran"),
  ).toBe("active\nenabled");

  const removed = await converges(project.tasks([{ unit: { name: "un-job.timer", state: "absent" } }]));
  expect(summary(removed).slice(0, 3)).toEqual([
    "stop un-job.timer",
    "disable un-job.timer",
    "delete file /etc/systemd/system/un-job.timer",
  ]);
  expect(await host.sh(`ls /etc/systemd/system/timers.target.wants`)).not.toContain("un-job");
});

test("a one-shot runs when it changes, and not at each apply", async () => {
  const project = host.project().tasks([
    {
      unit: {
        name: "un-once.service",
        sections: { Service: { Type: "oneshot", ExecStart: "/bin/sh -c 'echo {{word}} >> /srv/un-once'" } },
      },
    },
  ]);
  await converges(project, { vars: { word: "a" }, undo: false });
  await converges(project, { vars: { word: "b" }, undo: false });
  expect(await host.sh("cat /srv/un-once")).toBe("a\nb");
});

fullTest("a service restarts for its drop-in, its env file and restart_on", async () => {
  const project = host.project().tasks([
    { env_file: { dest: "/srv/un.env", vars: { A: "{{a}}" }, format: "systemd" } },
    { copy: { dest: "/srv/un.pem", content: "{{b}}" } },
    {
      unit: {
        name: "un-d.service",
        sections: { Service: { ExecStart: "/bin/sleep infinity", EnvironmentFile: "/srv/un.env" } },
        restart_on: ["/srv/un.pem"],
      },
    },
    { unit: { name: "un-d.service.d/more.conf", sections: { Service: { Environment: { C: "{{c}}" } } } } },
  ]);
  const vars = { a: 1, b: 1, c: 1 };
  await converges(project, { vars });
  for (const [name, path] of [
    ["a", "/srv/un.env"],
    ["b", "/srv/un.pem"],
    ["c", "/etc/systemd/system/un-d.service.d/more.conf"],
  ]) {
    vars[name] = 2;
    expect((await converges(project, { vars })).hosts[0].changes).toMatchObject([
      { id: path },
      { action: "restart", reason: `${path} changed` },
    ]);
  }
  expect(
    await host.sh("tr '\\0' '\\n' < /proc/$(systemctl show --value -p MainPID un-d)/environ | grep '^[AC]=' | sort"),
  ).toBe("A=2\nC=2");
});

test("a unit that its condition skips is healthy, and starts once the condition holds", async () => {
  const sections = { Unit: { ConditionPathExists: "/srv/un-ready" }, Service: { ExecStart: "/bin/sleep 1d" } };
  const project = host.project().tasks([{ unit: { name: "un-if.service", sections } }]);
  expect((await converges(project)).hosts[0].checks).toMatchObject([
    { name: "un-if.service is skipped by its condition", ok: true },
  ]);
  await host.sh("touch /srv/un-ready");
  expect(summary(await converges(project))).toEqual(["start un-if.service"]);
});
