import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

const stat = (paths) => host.sh(`stat -c '%F %a %U %G' ${paths}`);

test("folders get their owner and mode, as do those made on the way", async () => {
  const folder = (mode) => [{ file: { path: "/srv/f-dir/a/", state: "directory", owner: "daemon", group: 4, mode } }];
  const project = host.project();
  await converges(project.tasks(folder("2750")));
  expect(await stat("/srv/f-dir /srv/f-dir/a")).toBe("directory 2750 daemon adm\ndirectory 2750 daemon adm");
  const changed = await converges(project.tasks(folder("0700")));
  expect(changed.hosts[0].changes[0].diff).toBe("-mode 2750\n+mode 0700\n");
  expect(await stat("/srv/f-dir/a")).toBe("directory 700 daemon adm");
});

test("links are made, moved and followed, and files touched and removed", async () => {
  const project = host.project();
  const quiet = { modification_time: "preserve", access_time: "preserve" };
  await converges(
    project.tasks([
      { file: { path: "/srv/f-target", state: "touch", ...quiet } },
      { file: { dest: "/srv/f-link", src: "/etc", state: "link" } },
    ]),
  );
  await converges(
    project.tasks([
      { file: { path: "/srv/f-link", src: "f-target", state: "link" } },
      { file: { path: "/srv/f-link", mode: "go-r" } },
    ]),
  );
  expect(await host.sh("readlink /srv/f-link")).toBe("f-target");
  expect(await stat("/srv/f-target")).toBe("regular empty file 600 root root");
  await converges(project.tasks([{ file: { path: "/srv/f-link", state: "absent" } }]));
  expect(await host.sh("ls -d /srv/f-[lt]*")).toBe("/srv/f-target");
});

test("a later task sees that a folder was removed with all in it", async () => {
  await host.sh("mkdir /srv/f-again; printf x > /srv/f-again/same");
  const project = host
    .project()
    .tasks([
      { file: { path: "/srv/f-again", state: "absent" } },
      { file: { path: "/srv/f-again", state: "directory" } },
      { copy: { dest: "/srv/f-again/same", content: "x" } },
    ]);
  expect(summary(await ok(project.apply()))).toEqual([
    "delete directory /srv/f-again",
    "create directory /srv/f-again",
    "create file /srv/f-again/same",
  ]);
  expect(await host.sh("cat /srv/f-again/same")).toBe("x");
});

test.each([
  [{ path: "/etc/passwd", state: "directory" }, "is a file, not a directory"],
  [{ path: "/srv/f-none" }, "does not exist"],
  [{ path: "/srv/f-new", state: "directory", owner: "nobody-here" }, 'the user "nobody-here" does not exist'],
  [{ path: "/etc/passwd", state: "link", src: "/etc/group" }, "is a file, not a link"],
  [{ path: "/srv/..", state: "absent" }, "root folder cannot be removed"],
])("%j is refused in the plan", async (file, message) => {
  expect(await refusal(host.project().tasks([{ file }]))).toContain(message);
});

test("recurse reaches what an earlier task adds, and follows no link", async () => {
  await host.sh("mkdir -p /srv/f-tree/in; ln -s /etc/hostname /srv/f-tree/link; touch /srv/f-source");
  const tasks = [
    { copy: { dest: "/srv/f-tree/in/new", content: "" } },
    { file: { path: "/srv/f-tree/hard", src: "/srv/f-source", state: "hard" } },
    { file: { path: "/srv/f-tree", recurse: true, owner: "daemon", mode: "go-rwx" } },
  ];
  await converges(host.project().tasks(tasks));
  expect(await host.sh("stat -c '%U %a' /srv/f-tree/in/new /srv/f-source /etc/hostname")).toBe(
    "daemon 600\ndaemon 600\nroot 644",
  );
});

test("a later task sees what recurse will have done", async () => {
  await host.sh("mkdir -p /srv/f-fight; echo x > /srv/f-fight/conf; chmod 644 /srv/f-fight/conf");
  const project = host
    .project()
    .tasks([
      { file: { path: "/srv/f-fight", recurse: true, mode: "0755" } },
      { copy: { dest: "/srv/f-fight/conf", content: "x\n", mode: "0644" } },
    ]);
  const both = ["update contents of /srv/f-fight", "update file /srv/f-fight/conf"];
  expect(summary(await project.plan())).toEqual(both);
  expect(summary(await project.apply())).toEqual(both);
  expect((await project.plan()).hosts[0].changes.map(({ drift }) => drift)).toEqual([undefined, undefined]);
});
