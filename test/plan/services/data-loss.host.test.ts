import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { container, sharedHost } from "../../support/host.js";
import { asUser, loadImage } from "../../support/images.js";
import { kube } from "../../support/kube.js";
import { errors, ok, said, summary } from "../../support/project.js";

const host = await sharedHost();
await host.sh(`cd $(mktemp -d); echo shipped > readme
  printf 'FROM localhost/busybox:latest\\nCOPY readme /db/\\nVOLUME /db\\n' > Containerfile; podman build --quiet --tag localhost/store:1 .`);
const store = (name, mode, more = {}) =>
  container(name, { Image: "localhost/store:1", Environment: { MODE: mode }, ...more });
const run = (name, more = "") =>
  `podman run --detach --init --network none --name ${name} ${more} localhost/busybox:latest sleep 1d`;

/** Each volume that an undo has kept, and where. After a command, it also keeps the files that it takes away. */
const keptVolumes = ({ hosts: [{ rollback }] }) =>
  rollback.kept
    .filter((line) => !line.startsWith("/"))
    .map((line) => line.split(" as "))
    .sort();

/** Expects a plan to warn, and an apply to stop before its first change. */
async function refuses(project, what) {
  expect(said(await ok(project.plan()), "data-loss")).toEqual([expect.stringMatching(what)]);
  const report = await project.apply();
  expect([errors(report).map(({ code }) => code), summary(report)]).toEqual([["data-loss"], []]);
}

test("data in an unmounted VOLUME stops a restart, a stop and a removal, and what the image put there does not", async () => {
  const project = host.project();
  for (const mode of ["a", "b"])
    expect(said(await ok(project.tasks([store("dl-anon", mode)]).apply()), "anonymous-volume")).toHaveLength(1);

  await host.sh("podman exec dl-anon sh -c 'echo orders > /db/rows'");
  const stop = { systemd: { name: "dl-anon", state: "stopped" } };
  for (const tasks of [[store("dl-anon", "c")], [store("dl-anon", "b"), stop], []])
    await refuses(project.tasks(tasks), /deletes the data in \/db/);
  expect(errors(await project.rollback())).toMatchObject([{ code: "data-loss" }]);
  expect(await host.sh("podman exec dl-anon cat /db/rows")).toBe("orders");

  const allowed = await project.tasks([store("dl-anon", "c")]).cli("apply", "--allow-data-loss", "--settle", "0");
  expect(allowed).toMatchObject({ status: 0, output: expect.stringContaining("delete volume dl-anon:/db") });
});

fullTest("a unit can say that its data is disposable", async () => {
  const text = (mode) =>
    `# tsdeploy: ignore data-loss\n[Container]\nContainerName=dl-cache\nImage=localhost/store:1\nExec=sleep ${mode}\nRunInit=true\nNetwork=none\n`;
  const project = host.project();
  await ok(project.tasks([{ quadlet: { name: "dl-cache.container", content: text("1d") } }]).apply());
  await host.sh("podman exec dl-cache touch /db/cached");
  const report = await ok(project.tasks([{ quadlet: { name: "dl-cache.container", content: text("2d") } }]).apply());
  expect([summary(report).at(-1), said(report, "data-loss")]).toEqual(["restart dl-cache.service", []]);

  await host.sh(`systemctl stop dl-cache; ${run("dl-cache")}; podman exec dl-cache touch /notes`);
  await refuses(project, /destroys the container dl-cache/);
  await host.sh("podman rm --force --time 0 dl-cache");
});

fullTest(
  "a restored backup is data, though its files are old, and an undo keeps what a new container wrote",
  async () => {
    const project = host.project();
    await ok(project.tasks([store("dl-back", "a")]).apply());
    await host.sh("podman exec dl-back sh -c 'echo orders > /db/rows; touch -d 2001-01-01 /db/rows /db'");
    await refuses(project.tasks([store("dl-back", "b")]), /deletes the data in \/db/);

    const writes = ["dl-back", "dl-new"].map((name) => ({
      shell: `podman exec ${name} sh -c 'echo ${name} > /db/rows'`,
    }));
    const report = await project
      .tasks([
        ...["dl-back", "dl-new", "dl-idle"].map((name) => store(name, "b")),
        { meta: "flush_handlers" },
        ...writes,
        { command: "false" },
      ])
      .apply({ allowDataLoss: true });
    const kept = keptVolumes(report);
    expect(kept.map(([what]) => what)).toEqual(["dl-back:/db", "dl-new:/db"]);
    expect(await host.sh(`cat ${kept.map(([, copy]) => `${copy}/rows`).join(" ")}`)).toBe("dl-back\ndl-new");
    await ok(project.tasks([]).apply());
  },
);

fullTest("a service that only restarts along with another stops the run too", async () => {
  const tasks = (mode) => [
    container("dl-base", { Environment: { MODE: mode } }),
    container(
      "dl-top",
      { Image: "localhost/store:1" },
      { Unit: { Requires: "dl-base.service", After: "dl-base.service" } },
    ),
  ];
  const project = host.project();
  await ok(project.tasks(tasks("a")).apply());
  await host.sh("podman exec dl-top touch /db/rows");
  await refuses(project.tasks(tasks("b")), /dl-top.service deletes/);
});

test("a container that no unit runs is not replaced if it has data, and a run that has destroyed it is not rolled back", async () => {
  await host.sh(`${run("dl-wiki")}; podman exec dl-wiki sh -c 'echo pages > /notes'`);
  const project = host.project().tasks([container("dl-wiki", { Exec: "false" })]);
  await refuses(project, /destroys the container dl-wiki, which no unit runs, with its data in \/notes$/);
  expect(await host.sh("podman exec dl-wiki cat /notes")).toBe("pages");
  const report = await project.apply({ allowDataLoss: true, settle: 1 });
  expect(report.hosts[0]).toMatchObject({ status: "failed", rollback: { not_undone: ["delete container dl-wiki"] } });
});

fullTest(
  "one whose data is all in mounts is replaced with a warning, and a command may move one out of the way",
  async () => {
    await host.sh(`${run("dl-plain", "--volume dl-plain:/var/lib/app")}; podman exec dl-plain touch /var/lib/app/rows /tmp/scratch
    ${run("dl-moved")}; podman exec dl-moved touch /notes`);
    const report = await ok(
      host
        .project()
        .tasks([
          container("dl-plain", { Volume: "dl-plain:/var/lib/app" }),
          { command: "podman rename dl-moved dl-kept" },
          container("dl-moved"),
        ])
        .apply(),
    );
    expect(said(report, "replaces-container")).toEqual([
      "dl-plain.service destroys the container dl-plain, which no unit runs",
    ]);
    await host.sh("podman exec dl-kept test -e /notes; podman exec dl-plain test -e /var/lib/app/rows");
  },
);

fullTest(
  "a .pod and a .kube do not replace a pod that was made by hand, and KubeDownForce= does not empty a claim",
  async () => {
    await host.sh(
      `podman pod create --network none dl-pod; ${run("dl-member", "--pod dl-pod").replace("--network none", "")}; podman exec dl-member touch /notes`,
    );
    await refuses(
      host.project().tasks([{ quadlet: { name: "dl.pod", sections: { Pod: { PodName: "dl-pod" } } } }]),
      /container dl-member/,
    );
    await refuses(host.project().tasks(kube("dl-pod", { web: "sleep 1d" })), /container dl-member/);

    const claimed = (command) =>
      kube(
        "dl-kube",
        { db: command },
        {
          more: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
          spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "dl-claim" } }] },
          settings: { KubeDownForce: true },
        },
      );
    const project = host.project();
    await ok(project.tasks(claimed("touch /data/rows; sleep 1d")).apply());
    await refuses(project.tasks(claimed("sleep 2d")), /the volume dl-claim, because of KubeDownForce=/);
  },
);

fullTest("a renamed volume gets a warning that names the one with the data", async () => {
  const project = host
    .project()
    .tasks([
      { quadlet: { name: "{{volume}}.volume", sections: { Volume: { Label: "app=dl" } } } },
      container("{{unit}}", { Volume: "{{volume}}.volume:/data" }),
    ]);
  await ok(project.apply({ vars: { volume: "dl-old", unit: "dl-td" } }));
  const warnings = async (unit) => said(await ok(project.plan({ vars: { volume: "dl-new", unit } })), "empty-volume");
  expect(await warnings("dl-td")).toEqual([]);
  await host.sh("podman exec dl-td touch /data/rows");
  for (const unit of ["dl-td", "dl-renamed"])
    expect(await warnings(unit)).toEqual([
      `${unit}.service will start with the new, empty volume systemd-dl-new at /data; its data stays in the volume systemd-dl-old`,
    ]);
});

fullTest("an empty folder that takes the place of one with data gets a warning", async () => {
  const project = host
    .project()
    .tasks([
      { file: { path: "{{folder}}", state: "directory" } },
      container("dl-bind", { Volume: "{{folder}}:/data" }),
    ]);
  await ok(project.apply({ vars: { folder: "/srv/dl-first" } }));
  await host.sh("touch /srv/dl-first/rows");
  expect(said(await ok(project.plan({ vars: { folder: "/srv/dl-second" } })), "empty-volume")).toEqual([
    expect.stringMatching(/empty folder \/srv\/dl-second at \/data; its data stays in \/srv\/dl-first$/),
  ]);
});

fullTest("a rootless container's data is found, though its owner is a subordinate id", async () => {
  const task = (mode) => ({
    quadlet: { ...container("dl-user", { Volume: "/db", Environment: { MODE: mode } }).quadlet, user: "dl-keeper" },
  });
  const project = host.project();
  await ok(
    project
      .tasks([
        { user: { name: "dl-keeper" } },
        { podman_secret: { name: "dl", data: "any-secret-value", user: "dl-keeper" } },
      ])
      .apply(),
  );
  await loadImage(host, "localhost/busybox:latest", {
    from: "busybox",
    user: "dl-keeper",
    changes: ["ENV PATH=/bin:/usr/bin"],
  });
  for (const mode of ["a", "b"]) await ok(project.tasks([task(mode)]).apply());
  await host.sh(`${asUser("dl-keeper")} podman exec dl-user sh -c 'touch /db/rows; chown -R 70 /db; chmod 700 /db'`);
  await refuses(project.tasks([task("c")]), /dl-user.service of dl-keeper deletes the data in \/db/);

  const write = {
    shell: `${asUser("dl-keeper")} podman exec dl-user sh -c 'echo new > /db/rows; chown -R 70 /db'; false`,
  };
  const failed = await project.tasks([task("c"), { meta: "flush_handlers" }, write]).apply({ allowDataLoss: true });
  expect(await host.sh(`cat ${keptVolumes(failed)[0][1]}/rows`)).toBe("new");
});
