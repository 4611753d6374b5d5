import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { AS_POSTGRES, postgresqlHost } from "../../support/postgresql.js";

const { host, query } = await postgresqlHost();
const role = `pr"; --`;
const grant = (args) => ({ postgresql_privs: { login_db: "pr_db", roles: role, ...args } });
const run = (...tasks) => converges(host.project().tasks(tasks, AS_POSTGRES));
const inside = (sql) => query(`\\set QUIET on\n\\c pr_db\n${sql}`);

test("privileges on a database that the same run makes", async () => {
  await run(
    { postgresql_user: { name: role } },
    { postgresql_user: { name: "pr_owner" } },
    { postgresql_db: { name: "pr_db", owner: "pr_owner" } },
    grant({ type: "database", privs: "ALL", roles: "pr_owner" }),
    grant({ type: "database", privs: "CREATE" }),
    grant({ type: "database", privs: "CONNECT", roles: "PUBLIC", state: "absent" }),
  );
  expect(
    await query(
      `SELECT has_database_privilege('${role}', 'pr_db', 'CREATE'), has_database_privilege('${role}', 'pr_db', 'CONNECT')`,
    ),
  ).toBe("t|f");
});

test("tables, schemas, groups and defaults are granted and revoked", async () => {
  await inside('CREATE TABLE a (); CREATE TABLE "B c" ()');
  await run(
    grant({ privs: "SELECT,INSERT", objs: "ALL_IN_SCHEMA", grant_option: true }),
    grant({ type: "schema", privs: "CREATE", objs: "public" }),
    grant({ type: "group", objs: "pg_monitor" }),
    grant({ type: "default_privs", privs: "UPDATE", objs: "TABLES" }),
  );
  await run(
    grant({ privs: "INSERT", objs: "a", state: "absent" }),
    grant({ privs: "SELECT", objs: "a", grant_option: false }),
  );
  const has = [
    ["B c", "INSERT WITH GRANT OPTION"],
    ["a", "INSERT"],
    ["a", "SELECT"],
    ["a", "SELECT WITH GRANT OPTION"],
    ["later", "UPDATE"],
  ].map(([table, what]) => `has_table_privilege('${role}', '"${table}"', '${what}')`);
  expect(await inside(`CREATE TABLE later (); SELECT ${has}, pg_has_role('${role}', 'pg_monitor', 'MEMBER')`)).toBe(
    "t|f|t|f|t|t",
  );
  expect(await refusal(host.project().tasks([grant({ privs: "SELECT; DROP", objs: "a" })], AS_POSTGRES))).toContain(
    "no privilege",
  );
});
