import { expect, test } from "vitest";
import { applyAndUndo, converges, refusal } from "../../support/harness.js";
import { sharedHost, sleeper } from "../../support/host.js";
import { ok, said, summary } from "../../support/project.js";

const host = await sharedHost();

await host.sh(
  `printf '[Service]\\nExecStart=/bin/sleep infinity\\nExecReload=/bin/touch /srv/sd-reloaded\\n[Install]\\nWantedBy=multi-user.target\\n' > /etc/systemd/system/sd-one.service`,
);
const state = () => host.sh("systemctl show --value -p ActiveState -p UnitFileState sd-one");

test("a unit is enabled, started, stopped, disabled and masked", async () => {
  const project = host.project();
  await converges(project.tasks([{ service: { name: "sd-one", state: "started", enabled: "yes" } }]));
  expect(await state()).toBe("active\nenabled");
  await converges(
    project.tasks([{ systemd: { name: "sd-one", state: "stopped", enabled: false, daemon_reload: true } }]),
  );
  expect(await state()).toBe("inactive\ndisabled");
  await converges(project.tasks([{ systemd: { name: "sd-masked", masked: true } }]));
  const held = await ok(project.tasks([{ systemd: { name: "sd-masked", state: "started" } }]).apply());
  expect([summary(held), said(held, "held")]).toEqual([[], [expect.stringContaining("masked")]]);
});

test("restarted and reloaded act at each run", async () => {
  await host.sh("systemctl start sd-one");
  const before = await host.invocations("sd-one");
  await ok(
    host
      .project()
      .tasks([{ systemd: { name: "sd-one", state: "reloaded" } }])
      .apply(),
  );
  expect([await host.invocations("sd-one"), await host.sh("ls /srv/sd-reloaded")]).toEqual([
    before,
    "/srv/sd-reloaded",
  ]);
  await ok(
    host
      .project()
      .tasks([{ systemd: { name: "sd-one", state: "restarted" } }])
      .apply(),
  );
  expect(await host.invocations("sd-one")).not.toBe(before);
});

test("a Quadlet's service is enabled by its [Install] alone", async () => {
  const tasks = (more) => [
    { quadlet: { name: "sd-q.container", sections: sleeper({}, more), state: "present" } },
    { systemd: { name: "sd-q", enabled: true } },
  ];
  expect(await refusal(host.project().tasks(tasks({})))).toContain("add [Install]");
  await converges(host.project().tasks(tasks({ Install: { WantedBy: "multi-user.target" } })));
});

test("a unit that does not exist is refused in the plan", async () => {
  expect(await refusal(host.project().tasks([{ systemd: { name: "sd-onf", state: "started" } }]))).toContain(
    'did you mean "sd-one.service"?',
  );
});

test("force replaces a link that is in the way, and an undo puts it back", async () => {
  await host.sh(`cd /etc/systemd/system
    for name in old new; do printf '[Service]\\nExecStart=/bin/true\\n[Install]\\nAlias=sf-alias.service\\nWantedBy=multi-user.target\\n' > sf-$name.service; done
    systemctl enable sf-old`);
  const project = host.project().tasks([{ systemd: { name: "sf-new", enabled: true, force: true } }]);
  await applyAndUndo(project);
  expect(await host.sh("readlink /etc/systemd/system/sf-alias.service")).toContain("sf-old");
  await ok(project.apply());
  expect(
    await host.sh("readlink /etc/systemd/system/sf-alias.service; systemctl disable --quiet sf-old sf-new"),
  ).toContain("sf-new");
});
