import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

test("the generator takes a pod's Quadlet, and a pod is removed", async () => {
  await host.sh("podman pod create --infra=false pp-old");
  const project = host
    .project()
    .tasks([
      { podman_pod: { name: "pp-old", state: "absent" } },
      { podman_pod: { name: "pp", state: "quadlet", ports: ["127.0.0.1:8073:80"], hostname: "pp" } },
    ]);
  expect(summary(await converges(project))).toEqual([
    "delete pod pp-old",
    "create file /etc/containers/systemd/pp.pod",
  ]);
  expect(await host.sh("systemctl cat pp-pod")).toMatch(/pod create .*--publish 127.0.0.1:8073:80 .*--hostname pp/);
  await ok(project.tasks([]).apply({ prune: true }));
});
