import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { ok, summary, TestProject } from "../support/project.js";

const [db, web] = await Promise.all([ownHost("db1"), ownHost("app1")]);
const HOSTS = ["app1", "db1"];
const gid = (host, group) => host.sh(`getent group ${group} | cut -d: -f3`);
await db.sh("groupadd --system offset");

const exporter = (group) => ({
  "roles/server/tasks/main.yml": [{ group: { name: group, system: true }, register: "made" }],
  "roles/server/meta/main.yml": { exports: { by_helper: `{{gid "${group}"}}`, by_result: "{{made.gid}}" } },
});

test("a host reads another's facts and password: unknown in the plan, real in apply, and read-only under --limit", async () => {
  const content =
    "{{hostvars.db1.by_helper}} {{hostvars.db1.by_result}} {{hostvars.db1.db_password}} {{hostvars.db1.ansible_host}}";
  const project = new TestProject(
    {
      ...exporter("h-clients"),
      "inventories/host_vars/db1.yml": { db_password: '{{password "db"}}' },
      "playbooks/site.yml": [
        { hosts: "db1", roles: ["server"] },
        { hosts: "app1", tasks: [{ copy: { dest: "/srv/db", content } }] },
      ],
    },
    HOSTS,
  );
  const early = await project.apply({ limit: "app1" });
  expect(early.hosts).toMatchObject([
    { status: "failed", error: expect.stringContaining("apply the role server to db1 first") },
  ]);
  expect((await ok(project.plan())).hosts[0].changes[0].diff).toContain(
    `+${"(known after apply) ".repeat(3)}${db.address}`,
  );

  await ok(project.apply());
  const id = await gid(db, "h-clients");
  expect(await web.sh("cat /srv/db")).toBe(
    `${id} ${id} ${await db.sh("cat /var/lib/tsdeploy/passwords/db")} ${db.address}`,
  );
  const before = await db.fingerprint();
  expect(summary(await ok(project.apply({ limit: "app1" })))).toEqual([]);
  expect(await db.fingerprint()).toBe(before);
});

test.each([1, 20])("hosts of one play can read each other's facts, with %d forks", async (forks) => {
  const group = `h-mesh${forks}`;
  const content = '{{#each groups.all}}{{lookup (lookup hostvars this) "by_helper"}} {{/each}}';
  const play = { hosts: "all", roles: ["server"], tasks: [{ copy: { dest: `/srv/${group}`, content } }] };
  const project = new TestProject({ ...exporter(group), "playbooks/site.yml": [play] }, HOSTS);
  await ok(project.plan({ forks }));
  await ok(project.apply({ forks }));
  for (const host of [db, web])
    expect(await host.sh(`cat /srv/${group}`)).toBe(`${await gid(web, group)} ${await gid(db, group)}`);
});

test("hosts that each wait for the other's result fail, and do not hang", async () => {
  const tasks = [
    {
      command:
        'echo {{#each groups.all}}{{#if (ne this inventory_hostname)}}{{lookup (lookup hostvars this) "late"}}{{/if}}{{/each}}',
    },
    { set_fact: { late: 1 } },
  ];
  const report = await new TestProject({}, HOSTS).tasks(tasks).apply();
  expect(report.hosts.map(({ error }) => error)).toEqual(
    HOSTS.map(() => expect.stringContaining('"late" is not defined')),
  );
});

test("hosts run at the same time", async () => {
  // Each waits for a port that the other opens only while its own task runs.
  const shell = `busybox httpd -p 8999; curl --silent --retry 30 --retry-delay 1 --retry-connrefused {{other}}:8999`;
  const project = new TestProject(
    {
      "inventories/host_vars/db1.yml": { other: web.address },
      "inventories/host_vars/app1.yml": { other: db.address },
    },
    HOSTS,
  );
  expect((await project.tasks([{ shell }]).apply()).hosts.map(({ status }) => status)).toEqual(["changed", "changed"]);
});

test("one host's failure leaves the others to finish, and keeps it out of later plays", async () => {
  const plays = [
    { hosts: "all", tasks: [{ command: "test {{inventory_hostname}} = db1" }] },
    { hosts: "all", tasks: [{ copy: { dest: "/srv/later", content: "" } }] },
  ];
  const { status, stdout } = await new TestProject({ "playbooks/site.yml": plays }, HOSTS).cli("apply");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^app1 {2}failed: .*\ndb1 {3}changed: 2 changes.*\n$/m)]);
  expect([(await web.try("test -e /srv/later")).status, (await db.try("test -e /srv/later")).status]).toEqual([1, 0]);
});
