import { expect, test } from "vitest";
import { container, ownHost } from "../../support/host.js";
import { asUser } from "../../support/images.js";
import { kube } from "../../support/kube.js";
import { errors, ok, said, summary } from "../../support/project.js";
import { REGISTRY, withRegistry } from "../../support/registry.js";

const host = (await ownHost("moved")).steady();
const { publish, registry } = await withRegistry(host);
const SERVE = "! grep -q broken /version && exec sleep 1d";
const app = (name, image, settings = {}) =>
  container(
    name,
    { Image: `${REGISTRY}/${image}`, Exec: ["sh", "-c", SERVE], ...settings },
    { Service: { Restart: "always" } },
  );
const version = (name, as = "") => host.sh(`${as} podman exec ${name} cat /version`);
const short = (id) => id.slice(0, 12);
const shop = host.project().tasks([app("shop", "shop"), app("shop-worker", "shop:latest")]);
const RESTARTS = ["restart shop.service", "restart shop-worker.service"];
const ids = {};

test("a tag that has moved on the host restarts its services, and the plan gives both IDs", async () => {
  ids.v1 = await publish("shop", "v1");
  await ok(shop.apply());
  ids.v2 = await publish("shop", "v2");
  expect(summary(await ok(shop.plan()))).toEqual([]);
  await host.sh(`podman pull --quiet ${REGISTRY}/shop`);
  expect((await shop.status()).hosts[0].services[0].images).toEqual([
    { name: `${REGISTRY}/shop:latest`, id: ids.v1, tag_moved: true },
  ]);
  const planned = await ok(shop.plan());
  expect([summary(planned), planned.hosts[0].changes[0].reason]).toEqual([
    RESTARTS,
    `it runs the image ${short(ids.v1)}, and ${REGISTRY}/shop:latest is ${short(ids.v2)} now`,
  ]);
  expect([summary(await ok(shop.apply())), await version("shop"), summary(await ok(shop.apply()))]).toEqual([
    RESTARTS,
    "v2",
    [],
  ]);
});

test("--pull deploys what the registry has, and a plan with it moves no tag", async () => {
  expect(summary(await ok(shop.apply({ pull: true })))).toEqual([]);
  ids.v3 = await publish("shop", "v3");
  const look = () =>
    host.sh(`podman images --format '{{.Repository}}:{{.Tag}} {{.ID}}' | grep -v '<none>'; podman ps --quiet`);
  const before = await look();
  const planned = await ok(shop.plan({ pull: true }));
  expect([summary(planned), await look()]).toEqual([[`pull image ${REGISTRY}/shop:latest`, ...RESTARTS], before]);
  expect((await ok(shop.apply({ pull: true }))).hosts[0].changes).toEqual(planned.hosts[0].changes);
  expect([await version("shop-worker"), summary(await ok(shop.apply({ pull: true })))]).toEqual(["v3", []]);
  const { stdout } = await shop.cli("history");
  expect(stdout).toContain(`shop.service runs ${REGISTRY}/shop:latest ${short(ids.v3)}, and ran ${short(ids.v2)}`);
});

test("a bad image is rolled back, and a registry that is down fails the run before any change", async () => {
  ids.broken = await publish("shop", "broken");
  expect([(await shop.apply({ pull: true, settle: 1.5 })).hosts[0].status, await version("shop")]).toEqual([
    "rolled_back",
    "v3",
  ]);
  expect(summary(await ok(shop.plan()))).toEqual([]);
  await registry("stop");
  const report = await shop.apply({ pull: true }).finally(() => registry("start"));
  expect([errors(report).map(({ code }) => code), summary(report)]).toEqual([["registry"], []]);
});

test("after a rollback, the next run says that it goes forward again", async () => {
  await ok(shop.rollback());
  expect([await version("shop"), said(await ok(shop.apply()), "after-rollback")]).toEqual(["v2", []]);
  ids.v4 = await publish("shop", "v4");
  for (const run of [shop.plan, shop.apply])
    expect(said(await ok(run({ pull: true })), "after-rollback")).toEqual([
      "generation 4 was a rollback to generation 2, and this run goes forward again",
    ]);
});

test("prune removes what tsdeploy pulled or built and nothing needs, and no image of the user's", async () => {
  const build = (text) => [
    { file: { path: "/srv/build", state: "directory" } },
    {
      copy: {
        dest: "/srv/build/Containerfile",
        content: `FROM localhost/busybox\nRUN echo ${text} > /a\nRUN echo ${text} > /version\n`,
      },
    },
    {
      quadlet: {
        name: "own.build",
        sections: { Build: { ImageTag: "localhost/own", SetWorkingDirectory: "/srv/build", Network: "none" } },
      },
    },
  ];
  const built = host.project();
  await ok(built.tasks(build("first")).apply());
  const stored = async () =>
    (await host.sh("podman images --all --quiet --no-trunc | cut -d : -f 2 | sort -u")).split("\n");
  const first = await host.sh("podman image inspect --format '{{.Id}} {{.Parent}}' localhost/own");
  await ok(built.tasks(build("second")).apply());
  ids.kept = await publish("shop", "kept");
  await ok(shop.plan({ pull: true }));
  await publish("theirs", "unused");
  await host.sh(
    `podman tag ${ids.kept} localhost/keep-this; podman pull --quiet ${REGISTRY}/theirs; podman untag ${REGISTRY}/theirs`,
  );

  const before = await stored();
  const shown = summary(await ok(shop.prune({ dryRun: true })));
  expect([shown.sort(), await stored()]).toEqual([
    [`delete image ${REGISTRY}/shop`, "delete image localhost/own"],
    before,
  ]);
  await ok(shop.prune());
  const after = await stored();
  expect(before.filter((id) => !after.includes(id)).sort()).toEqual([ids.broken, ...first.split(" ")].sort());
  expect(summary(await ok(shop.prune()))).toEqual([]);
  await registry("stop");
  await ok(shop.rollback({ to: 1 }).finally(() => registry("start")));
  expect(await version("shop")).toBe("v1");
  await ok(shop.destroy());
});

test("--pull reaches a rootless container, an .image, a .kube and a tag for several platforms", async () => {
  const index = (each) =>
    publish("many", each).then(() =>
      host.sh(`podman manifest create index; podman manifest add index docker://${REGISTRY}/many
      podman manifest add --arch s390x index docker://${REGISTRY}/theirs; podman manifest push --quiet --rm index ${REGISTRY}/many:all`),
    );
  const project = host
    .project()
    .tasks([
      { user: { name: "keeper" } },
      { quadlet: { ...app("rootless", "many:all").quadlet, user: "keeper" } },
      { quadlet: { name: "many.image", sections: { Image: { Image: `${REGISTRY}/many:all`, Arch: "amd64" } } } },
      container("by-unit", { Image: "many.image" }),
      ...kube("pod", { web: SERVE }, { more: { image: `${REGISTRY}/many:latest`, imagePullPolicy: "IfNotPresent" } }),
    ]);
  await index("v1");
  await ok(project.apply({ pull: true }));
  await index("v2");
  await ok(project.apply({ pull: true }));
  expect([await version("rootless", asUser("keeper")), await version("by-unit"), await version("pod-web")]).toEqual([
    "v2",
    "v2",
    "v2",
  ]);
  expect(summary(await ok(project.apply({ pull: true })))).toEqual([]);
  await ok(project.destroy());
});

test("Podman's auto-update goes on working, and a rollback of something else leaves its image alone", async () => {
  const project = host
    .project()
    .tasks([app("auto", "auto:latest", { AutoUpdate: "registry", Environment: { MODE: "{{mode}}" } })]);
  const update = (each) => publish("auto", each).then(() => host.sh("podman auto-update"));
  await publish("auto", "v1");
  await ok(project.apply({ vars: { mode: "a" } }));
  await update("v2");
  expect(summary(await ok(project.plan({ vars: { mode: "a" } })))).toEqual([]);
  await ok(project.apply({ vars: { mode: "b" } }));
  await ok(project.rollback());
  expect(await host.sh("podman exec auto sh -c 'echo $MODE $(cat /version)'")).toBe("a v2");
  await update("v3");
  expect(await version("auto")).toBe("v3");
});

test("with too little space, a run says so and stops nothing", async () => {
  const as = asUser("cramped");
  const task = { quadlet: { ...app("tight", "shop", { Environment: { MODE: "{{mode}}" } }).quadlet, user: "cramped" } };
  await host.sh(`useradd --create-home cramped; install -d -o cramped ~cramped/.local ~cramped/.local/share
    mount -t tmpfs -o size=64m,uid=cramped small ~cramped/.local/share`);
  const project = host.project().tasks([task]);
  await ok(project.apply({ vars: { mode: "a" } }));
  const before = await host.sh(`fallocate -l 50M ~cramped/.local/share/ballast; ${as} podman ps --quiet`);
  const [{ status, error }] = (await project.apply({ vars: { mode: "b" } })).hosts;
  expect([status, await host.sh(`${as} podman ps --quiet`)]).toEqual(["rolled_back", before]);
  expect(error).toMatch(/storage has only \d+ MB .* nothing was stopped/);
});
