import { expect, test } from "vitest";
import { sharedHost } from "../support/host.js";
import { errors, ok, summary } from "../support/project.js";
import { serves, webRole } from "../support/web.js";

const host = await sharedHost();
const project = host.project(webRole("rb", 8101));
await ok(project.apply());
await host.sh("busybox httpd -p 127.0.0.1:8102");

test.each([
  ["a crash-looping container", { serve: "echo bad release; sleep 1; exit 1" }, /keeps dying[\s\S]*bad release/],
  ["a missing image", { image: "localhost/none:1" }, /image not known/],
  ["a taken port", { port: 8102 }, /address already in use/],
  ["a failing HTTP check", { version: "broken" }, /does not contain "v"/],
])("%s leaves the old version serving", async (_, vars, cause) => {
  const { status, stdout } = await project.cli("apply", "--json", "-e", JSON.stringify({ version: "v2", ...vars }));
  expect([status, JSON.parse(stdout).hosts[0]]).toMatchObject([
    1,
    { status: "rolled_back", generation: 1, error: expect.stringMatching(cause) },
  ]);
  await host.sh(serves(8101, "v1"));
  expect(summary(await ok(project.plan()))).toEqual([]);
});

test("the report says what was undone, and what could not be", async () => {
  const { stderr } = await project.cli(
    "apply",
    "-e",
    JSON.stringify({ version: "v2", more: ["touch /srv/rb-stays", "exit 7"] }),
  );
  expect(stderr).toMatch(
    /rolled back to generation 1, and its services are up again\n.*undid update file \/srv\/rb.env\n.*restarted rb.service/,
  );
  expect(stderr).toMatch(/not undone.*\n.*run command touch \/srv\/rb-stays/);
  await host.sh(`${serves(8101, "v1")} && test -e /srv/rb-stays`);
});

test("a service that never saw the new files is not restarted", async () => {
  const other = host
    .project()
    .tasks([
      { unit: { name: "rb-calm.service", sections: { Service: { ExecStart: "/bin/sleep {{seconds}}" } } } },
      { command: "test {{seconds}} = 1d" },
    ]);
  await ok(other.apply({ vars: { seconds: "1d" } }));
  const before = await host.invocations("rb-calm");
  expect((await other.apply({ vars: { seconds: "2d" } })).hosts[0].status).toBe("rolled_back");
  expect([
    await host.invocations("rb-calm"),
    await host.sh("systemctl show --value -p NeedDaemonReload rb-calm"),
  ]).toEqual([before, "no"]);
});

test("a service that takes up a new file before its turn to restart gets the old one back", async () => {
  const Service = {
    ExecStart: "/bin/sh -c 'echo $V > /srv/rb-early.seen; exec sleep 1d'",
    EnvironmentFile: "/srv/rb-early.env",
  };
  const other = host.project().tasks([
    { command: "echo {{v}}", register: "version" },
    { copy: { dest: "/srv/rb-early.env", content: "V={{version.stdout}}" } },
    { command: "true" },
    {
      shell:
        "[ {{v}} = 1 ] || { systemctl restart rb-early; until grep -q 2 /srv/rb-early.seen; do sleep 0.1; done; exit 1; }",
    },
    { unit: { name: "rb-early.service", sections: { Service } } },
  ]);
  await ok(other.apply({ vars: { v: 1 } }));
  expect((await other.apply({ vars: { v: 2 } })).hosts[0].status).toBe("rolled_back");
  expect(await host.sh("cat /srv/rb-early.seen")).toBe("1");
});

test("a reloaded service is reloaded again, and one that a stop took along is started again", async () => {
  await host.sh(`cd /etc/systemd/system; printf old > /srv/rb.conf
    printf '[Service]\\nExecStart=/bin/sleep 1d\\nExecReload=/bin/cp /srv/rb.conf /srv/rb.loaded\\n' | tee rb-a.service > rb-b.service
    printf '[Unit]\\nRequires=rb-b.service\\n[Service]\\nExecStart=/bin/sleep 1d\\n' > rb-c.service; systemctl start rb-a rb-c`);
  const tasks = [
    { copy: { dest: "/srv/rb.conf", content: "new" } },
    { systemd: { name: "rb-a", state: "reloaded" } },
    { systemd: { name: "rb-b", state: "stopped" } },
    { command: "false" },
  ];
  expect((await host.project().tasks(tasks).apply()).hosts[0].status).toBe("rolled_back");
  expect(await host.sh("systemctl is-active rb-b rb-c; cat /srv/rb.loaded")).toBe("active\nactive\nold");
});

test("when the old version does not come back either, the report says so", async () => {
  const tasks = [
    {
      unit: {
        name: "rb-gone.service",
        sections: { Service: { Type: "exec", ExecStart: "/srv/rb-program {{seconds}}" } },
      },
    },
    { shell: "test {{seconds}} = 1d || rm -r /srv/rb-dir" },
  ];
  await host.sh(
    "mkdir /srv/rb-dir; printf '#!/bin/sh\\nexec sleep $1' > /srv/rb-dir/sleep; chmod +x /srv/rb-dir/sleep; ln -s rb-dir/sleep /srv/rb-program",
  );
  const other = host.project().tasks(tasks);
  await ok(other.apply({ vars: { seconds: "1d" } }));
  const report = await other.apply({ vars: { seconds: "2d" } });
  expect(report.hosts[0]).toMatchObject({
    status: "failed",
    rollback: { not_undone: ["run command test 2d = 1d || rm -r /srv/rb-dir"] },
  });
  expect(
    errors(report)
      .map(({ message }) => message)
      .slice(1),
  ).toEqual([
    "the files and units are back at generation 1, but the host is not healthy",
    expect.stringContaining("after the rollback, rb-gone.service is not staying up"),
  ]);
});

test("a file that cannot be put back is named, and its old content is kept", async () => {
  await host.sh("mkdir /srv/rb-stuck; printf old > /srv/rb-stuck/file");
  const tasks = [
    { copy: { dest: "/srv/rb-stuck/file", content: "new" } },
    { shell: "mount -o bind,ro /srv/rb-stuck /srv/rb-stuck; false" },
  ];
  const report = await host.project().tasks(tasks).apply();
  await host.sh("umount /srv/rb-stuck");
  expect(report.hosts[0]).toMatchObject({
    status: "failed",
    rollback: { failed: [expect.stringMatching(/update file \/srv\/rb-stuck\/file: .*Read-only/)] },
  });
  expect(await host.sh(`cat ${/the old files are in (\S+)/.exec(report.hosts[0].error)[1]}/*.kept`)).toBe("old");
});

test.each([
  ["--no-rollback", {}, { rollback: false }],
  ["rollback: false", { rollback: false }, {}],
])("with %s the changes stay, and the next run still owes their restart and handler", async (_, meta, options) => {
  const name = `rb-owed${Object.keys(meta).length}`;
  const other = host.project({
    "playbooks/site.yml": [{ hosts: "all", roles: ["app"] }],
    "roles/app/meta/main.yml": meta,
    "roles/app/handlers/main.yml": [{ name: "note", shell: `echo {{v}} >> /srv/${name}.notes` }],
    "roles/app/tasks/main.yml": [
      { env_file: { dest: `/srv/${name}.env`, vars: { V: "{{v}}" } }, notify: "note" },
      {
        unit: {
          name: `${name}.service`,
          sections: { Service: { ExecStart: "/bin/sleep 1d", EnvironmentFile: `/srv/${name}.env` } },
        },
      },
      { command: "false", when: "fail is defined" },
    ],
  });
  await ok(other.apply({ vars: { v: 1 } }));
  expect((await other.apply({ vars: { v: 2, fail: true }, ...options })).hosts[0].status).toBe("failed");
  expect(await host.sh(`cat /srv/${name}.env`)).toBe("V=2");
  expect(summary(await ok(other.apply({ vars: { v: 2 } })))).toEqual([
    `run command echo 2 >> /srv/${name}.notes`,
    `restart ${name}.service`,
  ]);
  expect(summary(await ok(other.apply({ vars: { v: 2 } })))).toEqual([]);
});
