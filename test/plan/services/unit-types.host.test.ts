import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost, sleeper } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();
const quadlet = (name, sections) => ({ quadlet: { name, sections } });
const unit = (name, sections) => ({ unit: { name, sections } });
const once = (project, vars) => converges(project, { vars, undo: false });

test("a changed network is made anew, with its containers, and so is one that was changed by hand", async () => {
  const Network = {
    Subnet: "10.91.{{n}}.0/24",
    IPRange: "10.91.{{n}}.128/25",
    Label: { a: "b c" },
    Options: "mtu=1400",
    DNS: "10.91.0.53",
  };
  const project = host
    .project()
    .tasks([
      quadlet("ut-net.network", { Network }),
      quadlet("ut-on.container", sleeper({ Network: "ut-net.network" })),
    ]);
  const address = () =>
    host.sh("podman exec systemd-ut-on ip -4 address show eth0 | grep -o '10.91.[0-9]*' | head -n 1");
  await once(project, { n: 1 });
  const changed = await converges(project, { vars: { n: 2 } });
  expect(summary(changed).slice(1)).toEqual([
    "delete network systemd-ut-net",
    "restart ut-net-network.service",
    "restart ut-on.service",
  ]);
  expect([changed.hosts[0].changes[1].reason, await address()]).toEqual([
    expect.stringContaining("Subnet is 10.91.1.0/24, not 10.91.2.0/24"),
    "10.91.2",
  ]);

  await host.sh(
    "podman network rm --force --time 0 systemd-ut-net; podman network create --internal systemd-ut-net; podman create --name stray --network systemd-ut-net localhost/busybox true",
  );
  expect(await refusal(project, { vars: { n: 2 } })).toContain("no unit runs its container stray");
  await host.sh("podman rm stray");
  await once(project, { n: 2 });
  expect(await address()).toBe("10.91.2");
});

test("a changed volume stops the run before anything changes, and keeps its data", async () => {
  const project = host.project().tasks([quadlet("ut-data.volume", { Volume: { User: "{{uid}}", Label: "a=b" } })]);
  await once(project, { uid: 5 });
  await host.sh("touch $(podman volume inspect -f '{{.Mountpoint}}' systemd-ut-data)/rows");
  expect((await project.apply({ vars: { uid: 6 } })).hosts[0]).toMatchObject({
    status: "failed",
    changes: [],
    error: expect.stringMatching(/uid=5, not uid=6.*would destroy its data/),
  });
  await host.sh(
    "ls $(podman volume inspect -f '{{.Mountpoint}}' systemd-ut-data)/rows; podman volume rm systemd-ut-data",
  );
  expect(summary(await once(project, { uid: 6 })).at(-1)).toBe("restart ut-data-volume.service");
});

test("a .build restarts its container when its context changes, and one that fails stops nothing", async () => {
  const project = host
    .project()
    .tasks([
      { file: { path: "/srv/ut-build", state: "directory" } },
      { copy: { dest: "/srv/ut-build/Containerfile", content: "FROM localhost/busybox\n{{step}}\n" } },
      quadlet("ut.build", { Build: { ImageTag: "localhost/ut-built", SetWorkingDirectory: "/srv/ut-build" } }),
      quadlet("ut-built.container", sleeper({ Image: "ut.build" })),
    ]);
  await once(project, { step: "ENV V=1" });
  expect(summary(await once(project, { step: "ENV V=2" })).slice(1)).toEqual([
    "start ut-build.service",
    "restart ut-built.service",
  ]);
  const before = await host.invocations("ut-built");
  expect((await project.apply({ vars: { step: "COPY missing /" } })).hosts[0].status).toBe("rolled_back");
  expect([await host.invocations("ut-built"), await host.sh("podman exec systemd-ut-built sh -c 'echo $V'")]).toEqual([
    before,
    "2",
  ]);
});

test("a .kube restarts for its YAML, under the name that ServiceName gives it", async () => {
  const containers = [{ name: "c", image: "localhost/busybox:latest", command: ["sleep", "{{time}}"] }];
  const project = host.project({
    "templates/ut-kube/pod.yaml": {
      apiVersion: "v1",
      kind: "Pod",
      metadata: { name: "ut" },
      spec: { hostNetwork: true, terminationGracePeriodSeconds: 0, containers },
    },
    "templates/ut-kube/ut.kube": "[Kube]\nYaml=pod.yaml\nServiceName=ut-played\n",
  });
  await once(project.tasks([{ quadlet: { src: "ut-kube" } }]), { time: "1d" });
  expect(summary(await once(project, { time: "2d" })).slice(1)).toEqual(["restart ut-played.service"]);
  expect(await host.sh("podman inspect -f '{{.Args}}' ut-c")).toBe("[2d]");
});

test("restarts go in dependency order, and take along what requires them, once", async () => {
  const service = (name, Unit, more = {}) =>
    unit(`ut-${name}.service`, {
      Unit,
      Service: {
        ExecStartPre: `/bin/sh -c 'sleep 0.2; echo ${name} >> /srv/ut-order'`,
        ExecStart: "/bin/sleep 1d",
        ...more,
      },
    });
  const project = host
    .project()
    .tasks([
      service("top", { Requires: "ut-middle.service", After: "ut-middle.service" }),
      service("middle", { After: "ut-base.service" }, { Environment: "V={{v}}" }),
      service("base", { Description: "{{v}}" }),
    ]);
  await once(project, { v: 1 });
  expect((await once(project, { v: 2 })).hosts[0].changes.slice(2)).toMatchObject([
    { id: "ut-base.service" },
    { id: "ut-middle.service" },
    { id: "ut-top.service", reason: "ut-middle.service restarts" },
  ]);
  expect(await host.sh("xargs < /srv/ut-order")).toBe("base middle top base middle top");
});

test("a file can ask for only a reload, or for nothing", async () => {
  const file = (name, on_change) => ({ copy: { dest: `/srv/ut-conf/${name}`, content: `{{${name}}}`, on_change } });
  const tasks = (Service) => [
    { file: { path: "/srv/ut-conf", state: "directory" } },
    ...[file("light", "reload"), file("idle", "none"), file("heavy", undefined)],
    {
      unit: {
        name: "ut-soft.service",
        sections: { Service: { ExecStart: "/bin/sleep 1d", ...Service } },
        restart_on: "/srv/ut-conf",
      },
    },
  ];
  const project = host.project().tasks(tasks({}));
  await once(project, { light: 1, idle: 1, heavy: 1 });
  expect(await refusal(project, { vars: { light: 2, idle: 1, heavy: 1 } })).toContain("cannot reload");
  await once(project.tasks(tasks({ ExecReload: "/bin/cp /srv/ut-conf/light /srv/ut-reloaded" })), {
    light: 1,
    idle: 1,
    heavy: 1,
  });
  const services = async (vars) =>
    summary(await ok(project.apply({ vars }))).filter((each) => each.endsWith(".service"));
  expect(await services({ light: 1, idle: 2, heavy: 1 })).toEqual([]);
  expect([await services({ light: 2, idle: 2, heavy: 1 }), await host.sh("cat /srv/ut-reloaded")]).toEqual([
    ["reload ut-soft.service"],
    "2",
  ]);
  expect(await services({ light: 3, idle: 2, heavy: 2 })).toEqual(["restart ut-soft.service"]);
});

test("a socket, a mount and a target are started, and follow their changes", async () => {
  const project = host.project().tasks([
    unit("ut-listen.service", { Service: { ExecStart: "/bin/sleep 1d" } }),
    unit("ut-listen.socket", { Socket: { ListenStream: "127.0.0.1:870{{n}}" } }),
    unit("srv-utmount.mount", {
      Mount: { What: "tmpfs", Where: "/srv/utmount", Type: "tmpfs", Options: "size={{n}}m" },
    }),
    unit("ut.target", { Unit: { Description: "{{n}}" } }),
  ]);
  await once(project, { n: 2 });
  await host.sh(
    "! systemctl is-active ut-listen.service; curl --max-time 1 127.0.0.1:8702 || systemctl is-active ut-listen.service",
  );
  await once(project, { n: 3 });
  expect(
    await host.sh(
      "ss -Hltn 'sport = 8702 or sport = 8703' | grep -o ':870.'; findmnt -rno SIZE /srv/utmount; systemctl is-active ut.target",
    ),
  ).toBe(":8703\n3M\nactive");
});

test("a plan warns of a dependency that the host's Podman does not translate", async () => {
  const project = host
    .project()
    .tasks([
      quadlet("ut-a.container", sleeper()),
      quadlet("ut-b.container", sleeper({}, { Unit: { After: "ut-a.container" } })),
    ]);
  expect((await ok(project.plan())).diagnostics.at(-1)).toMatchObject({
    code: "untranslated-dependency",
    hint: "write ut-a.service",
  });
});
