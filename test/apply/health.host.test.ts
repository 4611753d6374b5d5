import { expect, test } from "vitest";
import { fullTest } from "../support/full.js";
import { container, sharedHost } from "../support/host.js";
import { kube } from "../support/kube.js";
import { errors, ok, said } from "../support/project.js";

const host = await sharedHost();
const statusOf = async (project, name) =>
  (await project.status()).hosts[0].services.find(({ unit }) => unit === `${name}.service`);

test("a container's own health check counts in apply, verify and status", async () => {
  const settings = {
    Exec: ["sh", "-c", "touch /{{file}}; exec sleep 1d"],
    HealthCmd: "cat /well",
    HealthInterval: "1s",
    HealthRetries: 1,
  };
  const project = host.project().tasks([container("he-sick", settings)]);
  const vars = { file: "well" };
  await ok(project.apply({ vars }));
  expect(await statusOf(project, "he-sick")).toMatchObject({ ok: true, health: "healthy" });

  const report = await project.apply({ vars: { file: "ill" } });
  expect([report.hosts[0].status, said(report, "unhealthy")]).toEqual([
    "rolled_back",
    [expect.stringContaining("can't open '/well'")],
  ]);

  await host.sh("podman exec he-sick rm /well");
  await host.eventually("podman ps --filter health=unhealthy | grep he-sick");
  expect(await statusOf(project, "he-sick")).toMatchObject({ ok: false, health: "unhealthy" });
  for (const each of [await project.verify({ vars }), await project.apply({ vars })])
    expect(errors(each)).toMatchObject([{ code: "unhealthy" }]);
  await ok(project.tasks([]).apply());
});

fullTest("a slow starter is waited for, though Podman's next check is far off", async () => {
  const settings = {
    Exec: ["sh", "-c", "sleep 3; touch /well; exec sleep 1d"],
    HealthCmd: '["cat", "/well"]',
    HealthInterval: "1h",
  };
  const project = host.project().tasks([container("he-slow", settings)]);
  expect(said(await ok(project.apply()), "health-unknown")).toEqual([]);
  expect(await host.sh("podman inspect --format '{{.State.Health.Status}}' he-slow")).toBe("healthy");
  await ok(project.tasks([]).apply());
});

fullTest("a container of a .kube that keeps dying fails apply, verify and status", async () => {
  const tasks = (web) =>
    kube(
      "he-kube",
      { web, cache: "sleep 1d" },
      {
        spec: {
          initContainers: [
            { name: "first", image: "localhost/busybox:latest", imagePullPolicy: "Never", command: ["true"] },
          ],
        },
      },
    );
  const project = host.project();
  await ok(project.tasks(tasks("sleep 1d")).apply());
  const report = await project.tasks(tasks("sleep 0.3; exit 1")).apply({ settle: 3 });
  expect(report.hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringContaining("its container he-kube-web"),
  });

  await project.apply({ settle: 3, rollback: false });
  await host.eventually("[ $(podman inspect --format '{{.RestartCount}}' he-kube-web) -gt 2 ]");
  expect(errors(await project.verify())).toMatchObject([{ code: "service-down" }]);
  expect(await statusOf(project, "he-kube")).toMatchObject({
    ok: false,
    fault: expect.stringContaining("he-kube-web"),
  });
  await ok(project.tasks([]).apply({ prune: true }));
});

fullTest("a .kube that the run has not started is watched along with the service that it has", async () => {
  const pod = kube("he-older", { web: "until [ -e /die ]; do sleep 0.2; done; rm /die; exit 1" });
  const project = host.project();
  await ok(project.tasks(pod).apply());
  const onEvent = ({ text }) =>
    text?.startsWith("watching 2") && host.sh("sleep 1; podman exec he-older-web touch /die");
  const report = await project.tasks([...pod, container("he-newer")]).apply({ settle: 6, onEvent });
  expect(said(report, "service-down")).toEqual([expect.stringContaining("its container he-older-web keeps dying")]);
  await ok(project.tasks([]).apply());
});

fullTest("a renamed pod goes, in a run and in its undo", async () => {
  const pods = () => host.sh("podman pod ps --filter name=he-pod --format '{{.Name}} {{.Status}}'");
  const tasks = (pod) => kube("he-named", { web: "sleep 1d" }, { pod });
  const project = host.project();
  await ok(project.tasks(tasks("he-pod-old")).apply());
  await ok(project.tasks(tasks("he-pod-new")).apply());
  expect(await pods()).toBe("he-pod-new Running");
  const failed = await project
    .tasks([...tasks("he-pod-bad"), { meta: "flush_handlers" }, { command: "false" }])
    .apply();
  expect([failed.hosts[0].status, await pods()]).toEqual(["rolled_back", "he-pod-new Running"]);
  await ok(project.tasks([]).apply({ prune: true }));
  expect(await pods()).toBe("");
});

fullTest(
  "a service that dies more slowly than it is watched fails verify and status, and is a warning in apply",
  async () => {
    const sections = { Service: { ExecStart: "/bin/sh -c 'sleep 6; exit 1'", Restart: "always", RestartSec: 0 } };
    const project = host.project().tasks([{ unit: { name: "he-dying.service", sections } }]);
    await ok(project.apply());
    await host.eventually("[ $(systemctl show --value --property=NRestarts he-dying) -ge 2 ]");
    expect(errors(await project.verify({ settle: 0 }))).toMatchObject([
      { message: expect.stringContaining("keeps dying") },
    ]);
    expect((await statusOf(project, "he-dying")).ok).toBe(false);
    expect(JSON.stringify((await project.apply({ settle: 0 })).diagnostics)).toContain("keeps dying");
    await ok(project.tasks([]).apply());
  },
);
