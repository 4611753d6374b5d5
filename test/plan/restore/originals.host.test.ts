import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { container, sharedHost } from "../../support/host.js";
import { ok, said, summary } from "../../support/project.js";

const host = await sharedHost();
const QUADLETS = "/etc/containers/systemd";

test("rolling back the first run gives a hand-written service back, and a second rollback takes it over again", async () => {
  await host.sh(`mkdir /srv/og; cd /srv/og; echo by-hand > app.conf; echo A=by-hand-token > app.env; chmod 600 app.env; chown 7:7 app.conf
    printf by-hand-key | podman secret create og-key -
    printf '[Container]\\nContainerName=og\\nImage=localhost/busybox:latest\\nExec=sleep 88888\\nRunInit=true\\nNetwork=none\\nEnvironmentFile=/srv/og/app.env\\nSecret=og-key\\n' > ${QUADLETS}/og.container
    systemctl daemon-reload; systemctl start og`);
  const look = () =>
    host.sh(
      `cd /srv/og; stat -c '%n %a %u' app.*; cat app.conf ${QUADLETS}/og.container; podman exec og sh -c 'echo $A; cat /run/secrets/og-key'`,
    );
  const before = await look();
  const project = host
    .project()
    .tasks([
      { copy: { dest: "/srv/og/app.conf", content: "managed\n", owner: "root" } },
      { copy: { dest: "/srv/og/users.db", content: "seed\n", force: false } },
      { env_file: { dest: "/srv/og/app.env", vars: { A: "managed" } } },
      { podman_secret: { name: "og-key", data: "managed-0123456789" } },
      container("og", { EnvironmentFile: "/srv/og/app.env", Secret: "og-key" }),
    ]);
  await ok(project.apply());
  const managed = await look();
  await host.sh("echo row >> /srv/og/users.db");

  const planned = await ok(project.rollback({ dryRun: true }));
  const back = await ok(project.rollback());
  expect(summary(back)).toEqual(summary(planned));
  expect(JSON.stringify([planned, back])).not.toMatch(/by-hand-(token|key)/);
  expect([await look(), await host.sh("cat /srv/og/users.db")]).toEqual([before, "seed\nrow"]);
  expect(summary(await ok(project.tasks([]).plan({ prune: true })))).toEqual([]);

  await ok(project.rollback());
  expect(await look()).toBe(managed);
  const dropped = await ok(project.apply());
  expect([summary(dropped), dropped.hosts[0].orphans]).toEqual([
    [],
    ["/.podman-secret/og-key", `${QUADLETS}/og.container`],
  ]);
  await ok(project.apply({ prune: true }));
  expect(await host.sh(`test ! -e ${QUADLETS}/og.container; grep -rl 88888 /var/lib/tsdeploy/objects | wc -l`)).toBe(
    "1",
  );
});

fullTest("a hand-written unit that a Quadlet of its name replaced is back, enabled and running", async () => {
  await host.sh(`printf '[Service]\\nExecStart=/bin/sleep 77777\\n[Install]\\nWantedBy=multi-user.target\\n' > /etc/systemd/system/og-old.service
    systemctl enable --now og-old`);
  const project = host
    .project()
    .tasks([{ file: { path: "/etc/systemd/system/og-old.service", state: "absent" } }, container("og-old")]);
  await ok(project.apply());
  await host.sh("podman container exists og-old");
  await ok(project.rollback());
  expect(
    await host.sh(
      "systemctl is-enabled og-old; pgrep -cf 'sleep 7777[7]'; podman ps --all --quiet --filter name=og-old",
    ),
  ).toBe("enabled\n1");
});

test("links go back, and one that somebody has changed since stays", async () => {
  const project = host.project().tasks([
    { file: { path: "/srv/og-www/{{release}}", state: "directory" } },
    {
      file: { path: "/srv/og-www/{{item}}", src: "{{release}}", state: "link" },
      loop: ["current", "theirs", "only-{{release}}"],
    },
    { copy: { dest: "/srv/og-www/current/index.html", content: "{{release}}" } },
  ]);
  for (const release of ["r1", "r2"]) await ok(project.apply({ vars: { release } }));
  await host.sh("ln -sfT /tmp /srv/og-www/theirs");
  const report = await ok(project.rollback());
  expect(said(report, "not-restored")).toEqual([
    "/srv/og-www/theirs stays as it is, because it has been changed on the host since",
  ]);
  const look = () => host.sh("cd /srv/og-www; find * -type l -printf '%p>%l '; cat current/index.html");
  expect(await look()).toBe("current>r1 only-r1>r1 theirs>/tmp r1");
  await ok(project.rollback());
  expect(await look()).toBe("current>r2 only-r1>r1 only-r2>r2 theirs>/tmp r2");
});

test("edits to a file go back, and the lines that others have changed since stay", async () => {
  await host.sh("printf 'a=1\\nb=1\\nc=1\\n' | tee /srv/og-shared > /srv/og-clash");
  const project = host.project().tasks([
    { lineinfile: { path: "{{item}}", regexp: "^a=", line: "a={{value}}" }, loop: ["/srv/og-shared", "/srv/og-clash"] },
    { blockinfile: { path: "/srv/og-shared", block: "d={{value}}" }, when: "value == 3" },
    { lineinfile: { path: "/srv/og-made", line: "x", create: true }, when: "value == 3" },
  ]);
  for (const value of [2, 3]) await ok(project.apply({ vars: { value } }));
  await host.sh(
    "sed -i s/b=1/b=theirs/ /srv/og-shared; echo e=theirs >> /srv/og-shared; sed -i s/a=3/a=theirs/ /srv/og-clash",
  );
  expect(said(await ok(project.rollback()), "not-restored")).toEqual([expect.stringMatching(/^\/srv\/og-clash stays/)]);
  expect(await host.sh("test ! -e /srv/og-made; cat /srv/og-shared; head -1 /srv/og-clash")).toBe(
    "a=2\nb=theirs\nc=1\ne=theirs\na=theirs",
  );
  await ok(project.rollback({ to: 0 }));
  expect(await host.sh("cat /srv/og-shared")).toBe("a=1\nb=theirs\nc=1\ne=theirs");
});
