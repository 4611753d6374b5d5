import { expect, test } from "vitest";
import { applyAndUndo } from "../support/harness.js";
import { sharedHost } from "../support/host.js";
import { errors, ok, said } from "../support/project.js";

const host = await sharedHost();
const FAIL = { command: "false" };
const absent = (path) => ({ file: { path, state: "absent" } });
const copyOf = (report, path) =>
  report.hosts[0].rollback.kept.find((line) => line.startsWith(`${path} as `)).split(" as ")[1];

// /run is another file system than the journal's.
test.each(["/srv/rs move", "/run/rs-move"])(
  "a folder under %s that a failed run removed comes back, and goes at a commit",
  async (root) => {
    await host.sh(`mkdir -p '${root}/old/deep'; echo precious > '${root}/old/deep/app.db'`);
    const inode = () => host.sh(`stat -c %i '${root}/old/deep/app.db'`);
    const before = await inode();
    const move = [
      { file: { path: `${root}/new`, state: "directory" } },
      { copy: { src: `${root}/old/deep/app.db`, dest: `${root}/new/app.db`, remote_src: true } },
      absent(`${root}/old/deep`),
      absent(`${root}/old`),
    ];
    expect(
      (
        await host
          .project()
          .tasks([...move, FAIL])
          .apply()
      ).hosts[0].status,
    ).toBe("rolled_back");
    expect([await host.sh(`cd '${root}'; find . -mindepth 1; cat old/deep/app.db`), await inode()]).toEqual([
      "./old\n./old/deep\n./old/deep/app.db\nprecious",
      before,
    ]);
    await ok(host.project().tasks(move).apply());
    expect(await host.sh(`cd '${root}'; find . -mindepth 1; ls /var/lib/tsdeploy | grep -c journal || true`)).toBe(
      "./new\n./new/app.db\n0",
    );
  },
);

test("what was written where a removed folder stood is kept beside it", async () => {
  await host.sh("mkdir -p /srv/rs-again/app; echo old > /srv/rs-again/app/data");
  const report = await host
    .project()
    .tasks([
      absent("/srv/rs-again/app"),
      { shell: "mkdir /srv/rs-again/app; echo new > /srv/rs-again/app/data; false" },
    ])
    .apply();
  expect(await host.sh(`cat /srv/rs-again/app/data ${copyOf(report, "/srv/rs-again/app")}/data`)).toBe("old\nnew");
});

test("a folder with a mount inside is not emptied", async () => {
  await host.sh(
    "mkdir -p /srv/rs-live '/srv/rs-outer/in side'; echo rows > /srv/rs-live/db; mount --bind /srv/rs-live '/srv/rs-outer/in side'",
  );
  for (const rollback of [true, false]) {
    const report = await host
      .project()
      .tasks([absent("/srv/rs-outer")])
      .apply({ rollback });
    expect(errors(report)[0].output).toContain("is a mount point");
  }
  expect(await host.sh("umount '/srv/rs-outer/in side'; cat /srv/rs-live/db")).toBe("rows");
});

test("after a command, the undo keeps the files and secrets that it takes away, and says where", async () => {
  await host.sh("echo only > /srv/rs-source; echo earlier > /srv/rs-over");
  const report = await host
    .project()
    .tasks([
      { shell: "cat /srv/rs-source; rm /srv/rs-source", register: "taken" },
      { copy: { dest: "/srv/rs-new", content: "{{taken.stdout}}" } },
      { copy: { dest: "/srv/rs-over", content: "{{taken.stdout}} over" } },
      { podman_secret: { name: "rs-key", data: "{{taken.stdout}} secret" } },
      FAIL,
    ])
    .apply();
  const copies = ["/srv/rs-new", "/srv/rs-over", "/.podman-secret/rs-key"].map((path) => copyOf(report, path));
  expect(await host.sh(`test ! -e /srv/rs-new; cat /srv/rs-over ${copies.join(" ")}`)).toBe(
    "earlier\nonlyonly overonly secret",
  );
  expect(said(report, "rolled-back")[0]).toMatch(/^rolled back what can be undone of this run/);
});

test("with no command, it keeps only what a service has written since", async () => {
  const project = host.project().tasks([
    { file: { path: "/srv/rs-app", state: "directory" } },
    { copy: { dest: "/srv/rs-app/{{item}}", content: "seed\n" }, loop: ["plain", "db"] },
    {
      unit: {
        name: "rs-app.service",
        sections: {
          Service: { Type: "oneshot", ExecStart: "/bin/sh -c 'cd /srv/rs-app; echo row >> db; touch own'" },
        },
      },
    },
  ]);
  const report = await applyAndUndo(project);
  expect(report.hosts[0].rollback).toMatchObject({
    kept: [expect.stringMatching(/^\/srv\/rs-app\/db as /)],
    not_undone: ["create directory /srv/rs-app (it is no longer empty)"],
  });
  expect(await host.sh(`ls /srv/rs-app; cat ${copyOf(report, "/srv/rs-app/db")}`)).toBe("own\nseed\nrow");
});

test("a rollback over a command keeps the files that it removes", async () => {
  const first = { copy: { dest: "/srv/rs-first", content: "" } };
  const project = host.project().tasks([first]);
  await ok(project.apply());
  await ok(
    project
      .tasks([
        first,
        { command: "echo once", register: "made" },
        { copy: { dest: "/srv/rs-token", content: "{{made.stdout}}" } },
      ])
      .apply(),
  );
  const report = await ok(project.rollback());
  expect(said(report, "not-undone")[0]).toContain("run command echo once (generation 2)");
  expect(await host.sh(`test ! -e /srv/rs-token; cat ${said(report, "kept")[0].split(" as ").at(-1)}`)).toBe("once");
});
