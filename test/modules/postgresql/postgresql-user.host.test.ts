import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { AS_POSTGRES, postgresqlHost } from "../../support/postgresql.js";

const { host, query } = await postgresqlHost();

const signIn = (password) =>
  host.try(
    `PGPASSWORD=$(echo ${Buffer.from(password).toString("base64")} | base64 -d) psql -XAt -h 127.0.0.1 -U pu postgres -c 'SELECT 1'`,
  );

test("a password is set and rotated, and never shown", async () => {
  const [first, second] = ["it's \\ é $(one)", "second-password"];
  const project = host.project();
  const tasks = (more) => [{ postgresql_user: { name: "pu", ...more } }];
  await converges(project.tasks(tasks({ password: first, role_attr_flags: "CREATEDB" }), AS_POSTGRES));
  expect((await signIn(first)).stdout).toBe("1\n");

  const report = await converges(
    project.tasks(tasks({ password: second, role_attr_flags: "NOCREATEDB", conn_limit: 3 }), AS_POSTGRES),
  );
  expect(JSON.stringify(report)).not.toContain(second);
  expect([(await signIn(first)).status, (await signIn(second)).status]).toEqual([2, 0]);
  expect(await query("SELECT rolcreatedb, rolconnlimit FROM pg_roles WHERE rolname = 'pu'")).toBe("f|3");

  await converges(project.tasks(tasks({ state: "absent" }), AS_POSTGRES));
  expect(await query("SELECT count(*) FROM pg_roles WHERE rolname = 'pu'")).toBe("0");
});

test("a generated password is known after apply", async () => {
  const report = await converges(
    host.project().tasks([{ postgresql_user: { name: "pu2", password: '{{password "pu2"}}' } }], AS_POSTGRES),
  );
  expect(report.hosts[0].changes.map(({ kind }) => kind)).toEqual(["password", "database user"]);
  expect(
    await refusal(
      host.project().tasks([{ postgresql_user: { name: "pu2", role_attr_flags: "CREATDB" } }], AS_POSTGRES),
    ),
  ).toContain("CREATEDB");
});
