import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { AS_POSTGRES, postgresqlHost } from "../../support/postgresql.js";

const { host, query } = await postgresqlHost();

test("a database with a hostile name is created, given away and dropped", async () => {
  const name = `d"b'; DROP \\! é :x`;
  const project = host.project();
  const owner = () => query("SELECT datname, datdba::regrole FROM pg_database WHERE datname LIKE 'd\"b%'");
  await converges(project.tasks([{ postgresql_db: { name, encoding: "UTF-8", template: "template0" } }], AS_POSTGRES));
  expect(await owner()).toBe(`${name}|postgres`);
  await converges(
    project.tasks(
      [
        { postgresql_user: { name: "db_owner" } },
        { "community.postgresql.postgresql_db": { name, owner: "db_owner" } },
      ],
      AS_POSTGRES,
    ),
  );
  expect(await owner()).toBe(`${name}|db_owner`);
  expect(await refusal(project.tasks([{ postgresql_db: { name, encoding: "LATIN1" } }], AS_POSTGRES))).toContain(
    "cannot be changed",
  );
  await converges(project.tasks([{ postgresql_db: { name, state: "absent" } }], AS_POSTGRES));
  expect(await owner()).toBe("");
});

test("without become_user, the error says what to add", async () => {
  expect(await refusal(host.project().tasks([{ postgresql_db: { name: "x" } }]))).toContain("become_user: postgres");
});
