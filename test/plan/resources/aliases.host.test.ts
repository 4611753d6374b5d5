import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { container, sharedHost, sleeper } from "../../support/host.js";
import { ok, said, summary } from "../../support/project.js";

const host = await sharedHost();
const QUADLETS = "/etc/containers/systemd";
const restarts = (report) => summary(report).filter((line) => /^re(start|load)/.test(line));

test.each([
  ["link", "ln -s al-link-real /srv/al-link"],
  ["bind", "mkdir /srv/al-bind; mount --bind /srv/al-bind-real /srv/al-bind"],
])("two spellings of one file, by a %s, are one file that stays ours", async (kind, setUp) => {
  const [first, second] = [`/srv/al-${kind}`, `/srv/al-${kind}-real`];
  await host.sh(`mkdir ${second}; ${setUp}`);
  const project = host.project().tasks([{ env_file: { dest: "{{dir}}/app.env", vars: { KEY: "{{dir}}" } } }]);
  await ok(project.apply({ vars: { dir: first } }));
  expect(summary(await ok(project.apply({ vars: { dir: second }, prune: true })))).toEqual([
    `update file ${second}/app.env`,
  ]);
  await ok(project.rollback());
  expect(await host.sh(`cat ${second}/app.env`)).toBe(`KEY=${first}`);
  expect(summary(await ok(project.tasks([]).apply()))).toEqual([`delete file ${first}/app.env`]);
  await host.try(`umount ${first}`);
});

test("a file that another stack manages under another spelling stays", async () => {
  await host.sh("mkdir /srv/al-both; ln -s al-both /srv/al-other");
  const [one, other] = ["both", "other"].map((name) =>
    host.project().tasks([{ env_file: { dest: `/srv/al-${name}/a.env`, vars: { A: 1 } } }]),
  );
  await ok(one.apply());
  await ok(other.apply());
  expect(said(await ok(one.tasks([]).apply()), "shared")).toHaveLength(1);
  await host.sh("test -e /srv/al-both/a.env");
});

test("a service restarts for what it reads through links, and for a link on the way", async () => {
  await host.sh(
    "mkdir -p /srv/al-app/r1 /srv/al-app/r2; echo V=2 > /srv/al-app/r2/env; ln -s al-app/current /srv/al-hop",
  );
  const project = host.project().tasks([
    { env_file: { dest: "/srv/al-app/r1/env", vars: { V: "{{value}}" } } },
    { file: { path: "/srv/al-app/current", src: "{{release}}", state: "link" } },
    {
      unit: {
        name: "al-reader.service",
        sections: { Service: { EnvironmentFile: "/srv/al-hop/env", ExecStart: "/bin/sleep 1d" } },
      },
    },
  ]);
  await ok(project.apply({ vars: { release: "r1", value: 1 } }));
  for (const [vars, expected] of [
    [{ release: "r1", value: 3 }, ["restart al-reader.service"]],
    [{ release: "r2", value: 3 }, ["restart al-reader.service"]],
    [{ release: "r2", value: 4 }, []],
  ])
    expect([restarts(await ok(project.plan({ vars }))), restarts(await ok(project.apply({ vars })))]).toEqual([
      expected,
      expected,
    ]);
});

fullTest(
  "an instance that is a link restarts with its template, and a drop-in for one with no file gets a warning",
  async () => {
    const sections = sleeper({ ContainerName: "al-%i", Environment: { VERSION: "{{version}}" } });
    const project = host.project().tasks([
      { quadlet: { name: "al@.container", state: "present", sections } },
      { file: { path: `${QUADLETS}/al@a.container`, src: "al@.container", state: "link" } },
      {
        quadlet: { name: "al@{{item}}.container.d/10.conf", content: "[Container]\nEnvironment=ONE=1\n" },
        loop: ["a", "b"],
      },
      { systemd: { name: "al@a", state: "started" } },
    ]);
    const first = await ok(project.apply({ vars: { version: 1 } }));
    expect(said(first, "ignored-drop-in")).toEqual([expect.stringContaining("there is no file al@b.container")]);
    expect(restarts(await ok(project.apply({ vars: { version: 2 } })))).toEqual(["restart al@a.service"]);
    expect(await host.sh("podman exec al-a sh -c 'echo $VERSION $ONE'")).toBe("2 1");
    await ok(project.tasks([]).apply());
    expect(await host.sh(`rm ${QUADLETS}/al@a.container; podman ps --all --quiet --filter name=al-a`)).toBe("");
  },
);

fullTest(
  "a file that is mounted by itself restarts its service, where one in a mounted folder reloads it",
  async () => {
    await host.sh("mkdir /srv/al-conf");
    const project = host
      .project()
      .tasks([
        { copy: { dest: "/srv/al-conf/a", content: "{{inside}}", on_change: "reload" } },
        { copy: { dest: "/srv/al.conf", content: "{{alone}}", on_change: "reload" } },
        container(
          "al-proxy",
          { Volume: ["/srv/al.conf:/conf:ro", "/srv/al-conf:/conf.d:ro"] },
          { Service: { ExecReload: "/bin/true" } },
        ),
      ]);
    await ok(project.apply({ vars: { inside: "one", alone: "one" } }));
    expect(restarts(await ok(project.apply({ vars: { inside: "two", alone: "one" } })))).toEqual([
      "reload al-proxy.service",
    ]);
    expect(restarts(await ok(project.apply({ vars: { inside: "two", alone: "two" } })))).toEqual([
      "restart al-proxy.service",
    ]);
    expect(await host.sh("podman exec al-proxy cat /conf /conf.d/a")).toBe("twotwo");
  },
);

fullTest("a task's owner does not take a folder back from a container's :U", async () => {
  const project = host
    .project()
    .tasks([
      { file: { path: "/srv/al-fight", state: "directory", owner: "root", mode: "0750", recurse: true } },
      { copy: { dest: "/srv/al-fight/app.conf", content: "{{text}}", owner: "root", mode: "0750", on_change: "none" } },
      container("al-fight", { User: 1234, Volume: "/srv/al-fight:/data:U" }),
    ]);
  expect(said(project.validate({ vars: { text: "a" } }), "chown-conflict")).toHaveLength(1);
  await ok(project.apply({ vars: { text: "a" } }));
  expect(summary(await ok(project.apply({ vars: { text: "a" } })))).toEqual([]);
  await ok(project.apply({ vars: { text: "b" } }));
  expect(await host.sh("podman exec al-fight sh -c 'touch /data/new; cat /data/app.conf'")).toBe("b");
});
