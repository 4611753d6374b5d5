import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { appliesOnce, example, survivesReboot } from "../support/example.js";
import { Host, ownHost } from "../support/host.js";
import { loadImage } from "../support/images.js";
import { exec, ok, scratch, tsdeploy } from "../support/project.js";

const host = await ownHost("pg1", "deploy");
for (const version of [15, 17]) await loadImage(host, `localhost/postgres:${version}`, { from: `postgres-${version}` });

const DIR = "/var/lib/postgresql-container";
const PASSWORD = "it's \\ $ecret";
const database = example("database", {
  postgresql_container_image: "localhost/postgres:{{postgresql_container_version}}",
  postgresql_container_password: PASSWORD,
});
const at = (version, more = {}) => ({ vars: { postgresql_container_version: version, ...more } });

/** As a client would: through the published port, with the password. */
const sql = (text, name = "shop") =>
  host.sh(`PGPASSWORD="$(echo ${btoa(PASSWORD)} | base64 -d)" podman run --rm --network host --env PGPASSWORD localhost/postgres:17 \
    /usr/lib/postgresql/17/bin/psql -XAt -h 127.0.0.1 -U postgres -d ${name} ${[text]
      .flat()
      .map((each) => `-c '${each}'`)
      .join(" ")}`);

let rows = 1000;
/** All rows so far are there, and one more is added for the next test to find. */
async function holdsRows(version) {
  expect(
    await sql(["SHOW server_version_num", "SELECT count(*) FROM orders", "INSERT INTO orders VALUES (0)"]),
  ).toMatch(new RegExp(`^${version}\\d{4}\\n${rows++}\\n`));
}

test("it makes a new database on a fresh host", async () => {
  await appliesOnce(database, at(15));
  await sql(["CREATE DATABASE shop", 'CREATE DATABASE "a/b c=d"'], "postgres");
  await sql("CREATE TABLE orders AS SELECT generate_series(1, 1000) AS n");
  expect(await sql("SHOW max_connections")).toBe("200");
  await holdsRows(15);
});

test("rows survive podman kill", async () => {
  const before = await host.invocations("postgresql-db");
  await host.sh("podman kill postgresql-db");
  await host.eventually(
    `test $(systemctl show -P InvocationID postgresql-db) != ${before} && systemctl is-active postgresql-db`,
  );
  await holdsRows(15);
});

test("rows survive a reboot", async () => {
  await survivesReboot(host, database, at(15));
  await holdsRows(15);
});

test("ten backups leave the newest seven", async () => {
  const made = await host.sh(
    `for n in $(seq 10); do systemctl start postgresql-backup; ls ${DIR}/backups | tail -n 1; done`,
  );
  const newest = made.split("\n").slice(3);
  expect((await host.sh(`ls ${DIR}/backups`)).split("\n")).toEqual(newest);
  expect(
    await host.sh(`cd ${DIR}/backups/${newest[6]}; zcat shop.sql.gz | grep -c '^[0-9]'; LC_ALL=C ls -m -w 0`),
  ).toBe(
    `${rows}\na%2Fb c=d.sql.gz, backup_manifest, base.tar.gz, env, globals.gz, pg_wal.tar.gz, postgres.sql.gz, shop.sql.gz, template1.sql.gz`,
  );
});

test("rows survive an upgrade that fails halfway", async () => {
  // PostgreSQL 17 renamed this column, so the load fails after it has begun.
  await sql("CREATE VIEW old AS SELECT n, colliculocale FROM orders, pg_collation");
  const [failed] = (await database.apply(at(17))).hosts;
  expect(failed, failed.error).toMatchObject({ status: "rolled_back", rollback: { failed: [] } });
  expect(await host.sh(`cd ${DIR}; echo *; readlink latest`)).toBe("15 backups latest run\n15");
  await holdsRows(15);
  await sql("DROP VIEW old");
  expect(failed.error).toContain("colliculocale");
});

test("rows survive an upgrade from 15 to 17, which keeps the old folder and cannot be lowered", async () => {
  await appliesOnce(database, at(17));
  await holdsRows(17);
  expect(await host.sh(`cd ${DIR}; cat 15/data/PG_VERSION; readlink latest`)).toBe("15\n17");
  const [lowered] = (await database.apply(at(15))).hosts;
  expect(lowered).toMatchObject({ changes: [], error: expect.stringContaining("cannot go back to 15") });
  expect(await host.sh("journalctl --no-pager")).not.toContain("$ecret");
});

test("going back to the generation of 15 leaves 17 running", async () => {
  const { status, output } = await tsdeploy([
    "rollback",
    join(packageRoot, "inventories/database.yml"),
    "database",
    "--sandbox",
  ]);
  expect(status, output).toBe(0);
  await holdsRows(17);
});

test("rows survive a restore onto a fresh host", async () => {
  const copy = `${scratch()}/backup.tar`;
  const fetch = `systemctl start postgresql-backup; cd ${DIR}/backups; tar -C "$(ls | tail -n 1)" -c .`;
  await exec("sh", ["-c", '"$@" > "$0"', copy, "ssh", ...host.sandbox.sshArguments(host.name), fetch]);
  await host.remove();
  await Host.boot(host.name, "deploy");
  await loadImage(host, "localhost/postgres:17", { from: "postgres-17" });
  await host.upload(copy, "/root/backup.tar");
  await host.sh("mkdir /root/backup; tar -C /root/backup -xf /root/backup.tar");
  await ok(database.apply(at(17, { postgresql_container_restore: "/root/backup" })));
  await holdsRows(17);
});
