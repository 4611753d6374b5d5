import { expect, test } from "vitest";
import { container, ownHost } from "../support/host.js";
import { AS_POSTGRES, postgresqlHost } from "../support/postgresql.js";
import { errors, ok, summary, TestProject } from "../support/project.js";

const { host } = await postgresqlHost();
await host.sh(
  `sed -i '1i local all rt_app scram-sha-256' /etc/postgresql/17/main/pg_hba.conf; systemctl reload postgresql@17-main`,
);
const client = await ownHost("client");
const PASSWORD = '{{password "rt_db"}}';
const project = host
  .project()
  .tasks([
    { postgresql_user: { name: "rt_app", password: PASSWORD }, ...AS_POSTGRES },
    { env_file: { dest: "/srv/rt.env", vars: { PGPASSWORD: PASSWORD, MODE: '{{default mode "a"}}' } } },
    container("rt-app", { EnvironmentFile: "/srv/rt.env" }),
    { meta: "flush_handlers" },
    { command: "false", when: "fails is defined" },
  ]);
const inApp = (name) => host.sh(`podman exec rt-app sh -c 'echo $${name}'`);
const signsIn = async (password) =>
  (await host.try(`PGPASSWORD=${password} psql -XAt -U rt_app -c 'SELECT 1' postgres`)).status === 0;
const stored = async () => (await project.cli("password", "rt_db")).stdout.trim();
const values = [];

test("password prints what the app has, and suggests the nearest name", async () => {
  await ok(project.apply());
  values.push(await stored());
  expect([await inApp("PGPASSWORD"), await signsIn(values[0])]).toEqual([values[0], true]);
  expect(await project.cli("password", "rt_bd")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("rt_db"),
  });
});

test("a run that fails puts the old password back everywhere", async () => {
  const [{ status, rollback }] = (await project.apply({ rotate: ["rt_db"], vars: { fails: true } })).hosts;
  expect([status, rollback.undone]).toEqual([
    "rolled_back",
    expect.arrayContaining(["undid update database user rt_app", "undid update password rt_db"]),
  ]);
  expect([await stored(), await inApp("PGPASSWORD"), await signsIn(values[0])]).toEqual([values[0], values[0], true]);
});

test("a rotated password reaches the database and the app in one run, and no report shows either", async () => {
  const planned = await ok(project.plan({ rotate: ["rt_db"] }));
  expect([summary(planned), await stored()]).toEqual([
    ["update password rt_db", "update database user rt_app", "update file /srv/rt.env", "restart rt-app.service"],
    values[0],
  ]);
  const report = await ok(project.apply({ rotate: ["rt_db"], vars: { mode: "b" } }));
  values.push(await stored());
  expect([summary(report), await inApp("PGPASSWORD"), await signsIn(values[0]), await signsIn(values[1])]).toEqual([
    summary(planned),
    values[1],
    false,
    true,
  ]);
  for (const value of values) expect(JSON.stringify([planned, report])).not.toContain(value);
});

test("a rollback across the rotation keeps the password that the database has", async () => {
  const report = await ok(project.rollback());
  expect([await inApp("MODE"), await inApp("PGPASSWORD"), summary(await ok(project.apply()))]).toEqual([
    "a",
    values[1],
    [],
  ]);
  expect(JSON.stringify(report)).not.toContain(values[1]);
});

test("a name that no host has, tags, and another stack that uses the password each stop the run", async () => {
  const other = host.project().tasks([{ env_file: { dest: "/srv/rt-other.env", vars: { PGPASSWORD: PASSWORD } } }]);
  await ok(other.apply());
  for (const [options, why] of [
    [{ rotate: ["rt_none"] }, 'called "rt_none"'],
    [{ rotate: ["rt_db"], skipTags: ["slow"] }, "with tags"],
    [{ rotate: ["rt_db"] }, "uses the password"],
  ]) {
    const report = await project.apply(options);
    expect([errors(report), summary(report)]).toMatchObject([
      [{ code: "rotate", message: expect.stringContaining(why) }],
      [],
    ]);
  }
  for (const each of [project, other]) await ok(each.destroy());
});

test("a host that reads another's password gets the new one, and if it fails, both keep the old", async () => {
  const write = (value) => ({ env_file: { dest: "/srv/rt-pair.env", vars: { KEY: value } } });
  const plays = [
    { hosts: host.name, tasks: [write("{{key}}")] },
    {
      hosts: "client",
      tasks: [write(`{{hostvars.${host.name}.key}}`), { command: "false", when: "fails is defined" }],
    },
  ];
  const files = {
    "playbooks/site.yml": plays,
    [`inventories/host_vars/${host.name}.yml`]: { key: '{{password "rt_pair"}}' },
  };
  const pair = new TestProject(files, [host.name, client.name]);
  const both = () => Promise.all([host, client].map((each) => each.sh("cat /srv/rt-pair.env")));
  await ok(pair.apply());
  const [old] = await both();
  const failed = await pair.apply({ rotate: ["rt_pair"], vars: { fails: true } });
  expect([failed.hosts.map(({ status }) => status), await both()]).toEqual([
    ["rolled_back", "rolled_back"],
    [old, old],
  ]);
  await ok(pair.apply({ rotate: ["rt_pair"] }));
  const [mine, theirs] = await both();
  expect([mine === old, theirs]).toEqual([false, mine]);
});
