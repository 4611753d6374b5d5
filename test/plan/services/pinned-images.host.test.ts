import { expect, test } from "vitest";
import { container, ownHost } from "../../support/host.js";
import { asUser } from "../../support/images.js";
import { kube } from "../../support/kube.js";
import { ok, said, summary } from "../../support/project.js";
import { REGISTRY, withRegistry } from "../../support/registry.js";

const host = await ownHost("tags");
const { publish, registry } = await withRegistry(host);

/** The version "broken" exits at once. */
const SERVE = "! grep -q broken /version && exec sleep 1d";
const app = (name, settings) =>
  container(
    name,
    { Exec: ["sh", "-c", SERVE], Environment: { MODE: "{{mode}}" }, ...settings },
    { Service: { Restart: "always" } },
  );
const version = (name, as = "") => host.sh(`${as} podman exec ${name} cat /version`);
const deploy = (project, mode) => project.apply({ vars: { mode }, settle: 1.5 });

test.each([
  ["Pull=newer", "newer", [app("newer", { Image: `${REGISTRY}/newer:latest`, Pull: "newer" })], "newer", ""],
  [
    "a user's Pull=always",
    "always",
    [
      { user: { name: "tagged" } },
      { quadlet: { ...app("always", { Image: `${REGISTRY}/always:latest`, Pull: "always" }).quadlet, user: "tagged" } },
    ],
    "always",
    asUser("tagged"),
  ],
  [
    "an .image",
    "unit",
    [
      {
        quadlet: {
          name: "unit.image",
          sections: { Unit: { Description: "{{mode}}" }, Image: { Image: `${REGISTRY}/unit:latest` } },
        },
      },
      app("unit", { Image: "unit.image" }),
    ],
    "unit",
    "",
  ],
  [
    "a .kube",
    "kube",
    kube(
      "kube",
      { web: `${SERVE} # {{mode}}` },
      { more: { image: `${REGISTRY}/kube:latest`, imagePullPolicy: "Always" } },
    ),
    "kube-web",
    "",
  ],
])("with %s, both kinds of rollback run the earlier image again", async (_, name, tasks, running, as) => {
  const project = host.project().tasks(tasks);
  for (const each of ["v1", "v2"]) {
    await publish(name, each);
    await ok(deploy(project, each));
  }
  await publish(name, "broken");
  const [failed] = (await deploy(project, "v3")).hosts;
  expect([failed.status, await version(running, as)], failed.error).toEqual(["rolled_back", "v2"]);

  await registry("stop");
  const report = await project.rollback().finally(() => registry("start"));
  expect([(await ok(report)).hosts[0].status, await version(running, as)]).toEqual(["changed", "v1"]);
  expect(
    await host.sh("find /run/systemd/system /run/user/*/systemd -name '*tsdeploy-held*' 2> /dev/null || true"),
  ).toBe("");
});

test("a host that undoes a run alone goes back to its image too", async () => {
  const tasks = [
    app("alone", { Image: `${REGISTRY}/alone:latest`, Pull: "always" }),
    { meta: "flush_handlers" },
    { command: "sleep 3", when: 'mode == "b"' },
  ];
  const project = host.project().tasks(tasks);
  await publish("alone", "v1");
  await ok(deploy(project, "a"));
  await publish("alone", "v2");
  const running = project.start("apply", "-e", "mode=b", "--lease", "2");
  await running.saying("restart alone.service (");
  running.kill();
  await host.eventually("test ! -e /var/lib/tsdeploy/journal");
  expect(await version("alone")).toBe("v1");
});

test("a rollback restarts for a locally built image alone, and says so when the old one is gone", async () => {
  const build = (text) =>
    host.sh(
      `cd $(mktemp -d); echo ${text} > version; printf 'FROM localhost/busybox\\nCOPY version /\\n' > Containerfile; podman build --quiet --layers=false --tag localhost/mine .`,
    );
  const project = host
    .project()
    .tasks([app("mine", { Image: "localhost/mine" }), { systemd: { name: "mine", state: "restarted" } }]);
  const ids = [];
  for (const each of ["v1", "v2"]) {
    ids.push(await build(each));
    await ok(deploy(project, "same"));
  }
  expect(summary(await ok(project.rollback()))).toEqual(["update image localhost/mine:latest", "restart mine.service"]);
  expect(await version("mine")).toBe("v1");
  await host.sh(`podman rmi ${ids[1]}`);
  expect(said(await ok(project.rollback()), "image-gone")).toEqual([expect.stringContaining(ids[1].slice(0, 12))]);
});

test("with the image at hand, a dead registry is a warning under Pull=newer, and a failure under Pull=always", async () => {
  const project = host.project().tasks([app("down", { Image: `${REGISTRY}/down:latest`, Pull: "{{policy}}" })]);
  await publish("down", "v1");
  await ok(project.apply({ vars: { mode: "a", policy: "newer" } }));
  await registry("stop");
  expect(said(await ok(project.apply({ vars: { mode: "b", policy: "newer" } })), "registry-down")).toHaveLength(1);
  const before = await host.invocations("down");
  expect((await project.apply({ vars: { mode: "b", policy: "always" } })).hosts[0].status).toBe("rolled_back");
  expect(await host.invocations("down")).toBe(before);
});
