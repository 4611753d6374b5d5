import { expect, test } from "vitest";
import { fullTest } from "../support/full.js";
import { container, ownHost, sharedHost } from "../support/host.js";
import { asUser, loadImage } from "../support/images.js";
import { errors, ok, said, summary, TestProject } from "../support/project.js";

const host = await sharedHost();
const other = await ownHost("second");
const active = (...units) => host.sh(`systemctl is-active ${units.join(" ")} | xargs`);
const INSTALL = { Install: { WantedBy: "multi-user.target" } };
const project = host
  .project({
    "roles/shop/tasks/main.yml": [
      container("ct-db", { Environment: { MODE: "{{mode}}" } }, INSTALL),
      container(
        "ct-app",
        { Environment: { MODE: "{{mode}}" } },
        { Unit: { Requires: "ct-db.service", After: "ct-db.service" } },
      ),
    ],
    "roles/shop/checks/main.yml": [{ command: "podman exec ct-app true && test ! -e /srv/ct-sick", timeout: 1 }],
  })
  .tasks([container("ct-other", { Environment: { MODE: "{{mode}}" } })], { roles: ["shop"], vars: { mode: "a" } });

test("stop holds a service and what needs it, applies leave them down and say so, and start ends that", async () => {
  await ok(project.apply());
  expect(summary(await ok(project.control("stop", "ct-db.container")))).toEqual([
    "create hold ct-db.service",
    "create hold ct-app.service",
    "stop ct-app.service",
    "stop ct-db.service",
  ]);
  const report = await ok(project.apply({ vars: { mode: "b" } }));
  expect(summary(report).filter((line) => !line.startsWith("update file"))).toEqual(["restart ct-other.service"]);
  expect(said(report, "held")).toEqual([
    expect.stringMatching(/^ct-db.service is held, since it was stopped/),
    expect.stringMatching(/^ct-app.service is held, since ct-db.service was stopped/),
    expect.stringMatching(/^the check .* is left out/),
  ]);
  await host.sh("systemctl start ct-db");
  expect(await active("ct-db", "ct-app")).toBe("inactive inactive");
  const { services } = (await ok(project.status())).hosts[0];
  expect(services.find(({ unit }) => unit === "ct-db.service")).toMatchObject({ held: "stopped", ok: true });
  for (const action of ["start", "restart"])
    expect(errors(await project.control(action, "ct-app"))).toMatchObject([
      { code: "held", hint: expect.stringContaining("ct-db.service") },
    ]);

  await ok(project.control("start", "ct-db"));
  expect(await host.sh("podman exec ct-app sh -c 'echo $MODE'; ls /etc/systemd/system | grep -c ^ct- || true")).toBe(
    "b\n0",
  );
  const again = await ok(project.apply({ vars: { mode: "b" } }));
  expect([summary(again), said(again, "held"), again.hosts[0].generation]).toEqual([[], [], 2]);
});

test("restart verifies with the role's checks, makes no generation, and suggests the nearest unit", async () => {
  const before = await host.invocations("ct-app");
  expect(summary(await ok(project.control("restart", "ct-app", { dryRun: true })))).toEqual(["restart ct-app.service"]);
  expect(await host.invocations("ct-app")).toBe(before);
  const { status, stdout } = await project.cli("restart", "ct-app", "--json", "--settle", "0");
  expect([status, JSON.parse(stdout).hosts[0]]).toMatchObject([
    0,
    { status: "changed", generation: 2, checks: [{ ok: true }, { ok: true }] },
  ]);
  expect(await host.invocations("ct-app")).not.toBe(before);
  expect(errors(await project.control("restart", "ct-ap"))).toMatchObject([
    { code: "no-unit", hint: expect.stringContaining("ct-app.service") },
  ]);
});

fullTest("a start that fails puts the hold back, and a rollback leaves a held service down", async () => {
  await ok(project.control("stop", "ct-app"));
  await host.sh("touch /srv/ct-sick");
  expect(errors(await project.control("start", "ct-app"))[0].code).toBe("check-failed");
  await host.sh("rm /srv/ct-sick");
  await ok(project.rollback());
  expect(await active("ct-db", "ct-app")).toBe("active inactive");
  await ok(project.control("start", "ct-app"));
  expect(await host.sh("podman exec ct-app sh -c 'echo $MODE'")).toBe("a");
});

fullTest("a check that passes in spite of a hold still fails a deploy that breaks it", async () => {
  const stack = host.project({
    "roles/pair/tasks/main.yml": [container("ct-jobs"), { copy: { dest: "/srv/ct-page", content: "{{text}}" } }],
    "roles/pair/checks/main.yml": [{ command: "grep -q good /srv/ct-page", timeout: 0 }],
  });
  await ok(stack.tasks([], { roles: ["pair"] }).apply({ vars: { text: "good" } }));
  await ok(stack.control("stop", "ct-jobs"));
  expect(errors(await stack.apply({ vars: { text: "bad" } }))).toMatchObject([{ code: "check-failed" }]);
  await ok(stack.destroy());
});

test("a masked service is a hold, and takes no other deploy down with it", async () => {
  await host.sh("systemctl mask --now ct-other");
  const tasks = [
    container("ct-other", { Environment: { MODE: "c" } }),
    { systemd: { name: "ct-other", state: "restarted" } },
  ];
  const report = await ok(project.tasks(tasks, { roles: ["shop"] }).apply({ vars: { mode: "c" } }));
  expect(said(report, "held")).toEqual([expect.stringMatching(/^ct-other.service is held, since it is masked/)]);
  expect(summary(await ok(project.control("start", "ct-other")))).toEqual([
    "unmask ct-other.service",
    "start ct-other.service",
  ]);
});

fullTest("destroy asks, removes units, env files, secrets and holds, leaves data, and can be rolled back", async () => {
  const stack = host
    .project()
    .tasks([
      { file: { path: "/srv/ct-data", state: "directory" } },
      { copy: { dest: "/srv/ct-data/seed", content: "seed" } },
      { env_file: { dest: "/srv/ct.env", vars: { KEY: '{{password "ct_key"}}' } } },
      { podman_secret: { name: "ct_token", data: "token" } },
      { quadlet: { name: "ct-rows.volume", sections: { Volume: {} } } },
      container("ct-gone", { Volume: "ct-rows.volume:/data", EnvironmentFile: "/srv/ct.env", Secret: "ct_token" }),
    ]);
  await ok(stack.apply());
  const key = await host.sh("podman exec ct-gone sh -c 'echo rows > /data/rows; echo $KEY'");
  expect(await stack.cli("destroy")).toMatchObject({
    status: 1,
    output: expect.stringMatching(/delete file \/srv\/ct.env.*not confirmed/s),
  });
  await ok(stack.control("stop", "ct-gone"));
  expect((await stack.cli("destroy", "--yes")).status).toBe(0);
  const left =
    "ls -d /srv/ct.env /srv/ct-data/* /etc/containers/systemd/ct-gone* /etc/systemd/system/ct-gone* 2> /dev/null; podman secret ls --quiet --filter name=ct_token";
  expect([await host.sh(`set +e; ${left}`), await active("ct-gone", "ct-other")]).toEqual([
    "/srv/ct-data/seed",
    "inactive active",
  ]);
  await ok(stack.rollback());
  expect(await host.sh("podman exec ct-gone sh -c 'cat /data/rows; echo $KEY'")).toBe(`rows\n${key}`);
  await ok(stack.destroy());
  await ok(project.destroy());
});

fullTest("a rootless service is found, and its hold outlasts a reboot, though its pod starts", async () => {
  const rootless = (task) => ({ quadlet: { ...task.quadlet, user: "holder" } });
  const stack = other.project();
  await ok(
    stack
      .tasks([{ user: { name: "holder" } }, { podman_secret: { name: "s", data: "any-secret-value", user: "holder" } }])
      .apply(),
  );
  await loadImage(other, "localhost/busybox:latest", { from: "busybox", user: "holder" });
  const pod = {
    quadlet: { name: "pair.pod", sections: { Pod: { Network: "none" }, Install: { WantedBy: "default.target" } } },
  };
  await ok(
    stack
      .tasks([pod, ...["left", "right"].map((name) => container(name, { Pod: "pair.pod", Network: [] }))].map(rootless))
      .apply(),
  );
  await ok(stack.control("stop", "left"));
  await other.reboot();
  await other.eventually("systemctl --user -M holder@ is-active right");
  const names = () => other.sh(`${asUser("holder")} podman ps --format '{{.Names}}' | grep -v infra | sort | xargs`);
  expect(await names()).toBe("right");
  await ok(stack.control("stop", "holder/right"));
  expect([summary(await ok(stack.apply())), await names()]).toEqual([[], ""]);
  for (const name of ["right", "left"]) await ok(stack.control("start", name));
  expect([summary(await ok(stack.apply())), await names()]).toEqual([[], "left right"]);
  expect(await stack.cli("exec", "left", "--", "echo", "inside")).toMatchObject({ status: 0, stdout: "inside\n" });
});

fullTest("restart keeps to serial, takes the lock, and skips hosts without the unit", async () => {
  const unit = (name) => ({
    unit: {
      name: `${name}.service`,
      sections: {
        Service: { Type: "exec", ExecStartPre: "/bin/test ! -e /srv/ct-refuse", ExecStart: "/bin/sleep 1d" },
      },
    },
  });
  const fleet = new TestProject({}, [other.name, host.name]).tasks(
    [unit("ct-both"), { ...unit("ct-one"), when: 'inventory_hostname == "second"' }],
    { serial: 1 },
  );
  await ok(fleet.apply());
  const statuses = async (name) => (await fleet.control("restart", name)).hosts.map(({ status }) => status);
  expect(await statuses("ct-one")).toEqual(["changed", "skipped"]);
  await other.sh(
    "systemd-run --quiet --unit=locker flock /var/lib/tsdeploy/lock sleep 60; touch -d '+1 min' /var/lib/tsdeploy/lock",
  );
  expect(errors(await fleet.control("stop", "ct-one"))).toMatchObject([{ code: "locked" }]);
  await other.sh("systemctl stop locker; touch /srv/ct-refuse");
  expect(await statuses("ct-both")).toEqual(["failed", "skipped"]);
  await ok(fleet.destroy());
});
