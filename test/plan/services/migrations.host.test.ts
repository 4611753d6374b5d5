import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { container, sharedHost } from "../../support/host.js";
import { ok, said, summary } from "../../support/project.js";

const host = await sharedHost();
const build = (version) =>
  host.sh(
    `cd $(mktemp -d); echo ${version} > version; printf 'FROM localhost/busybox\\nCOPY version /\\n' > Containerfile; podman build --quiet --tag localhost/mg .`,
  );
await host.sh("mkdir /srv/mg");
await build("v1");
const logging = (what) => ({
  Image: "localhost/mg",
  Volume: "/srv/mg:/log",
  Environment: { MODE: "{{mode}}" },
  Exec: [
    "sh",
    "-c",
    `echo ${what} $MODE $(cat /version) >> /log/all; ${what === "migrate" ? "test $MODE != bad" : "exec sleep 1d"}`,
  ],
});
const project = host.project().tasks([
  container("mg-app", logging("app"), { Unit: { After: "mg-db.service" } }),
  container("mg-migrate", logging("migrate"), {
    Unit: { After: "mg-db.service" },
    Service: { Type: "oneshot" },
    "X-Deploy": { Before: "mg-app.service" },
  }),
  container("mg-db"),
]);
const apply = (mode) => project.apply({ vars: { mode } });
const log = () => host.sh("cat /srv/mg/all; : > /srv/mg/all");
const operations = (report) => summary(report).filter((line) => !line.includes(" file "));

test("a migration runs after its database and before its app, and only for a new version", async () => {
  const planned = await ok(project.plan({ vars: { mode: "a" } }));
  expect(operations(planned)).toEqual([
    "start mg-db.service",
    "run migration mg-migrate.service",
    "start mg-app.service",
  ]);
  expect([summary(await ok(apply("a"))), await log()]).toEqual([summary(planned), "migrate a v1\napp a v1"]);
  expect(summary(await ok(apply("a")))).toEqual([]);
  await build("v2");
  await ok(apply("a"));
  expect(await log()).toBe("migrate a v2\napp a v2");
  await ok(project.control("restart", "mg-app", { vars: { mode: "a" } }));
  expect(await log()).toBe("app a v2");
});

test("if it fails, the old app is untouched, and the old migration is not run", async () => {
  const before = await host.invocations("mg-app");
  const [{ status, error, rollback }] = (await apply("bad")).hosts;
  expect([status, error, await host.invocations("mg-app")]).toEqual([
    "rolled_back",
    expect.stringContaining("cannot run mg-migrate.service"),
    before,
  ]);
  expect(rollback.not_undone).toEqual([expect.stringMatching(/^run migration mg-migrate.service \(it failed/)]);
  expect([summary(await ok(apply("a"))), await log()]).toEqual([[], "migrate bad v2"]);
});

fullTest("while its app is held, it waits for the start", async () => {
  await ok(project.control("stop", "mg-app"));
  expect([operations(await ok(apply("held"))), await log()]).toEqual([[], ""]);
  await ok(project.control("start", "mg-app"));
  expect(await log()).toBe("migrate held v2\napp held v2");
});

test("a rollback runs no migration, and says that one stays", async () => {
  await ok(apply("b"));
  await log();
  const report = await ok(project.rollback({ to: 1 }));
  expect([await log(), said(report, "not-undone")]).toEqual([
    "app a v1",
    [expect.stringContaining("run migration mg-migrate.service")],
  ]);
  await ok(project.destroy());
});

fullTest("nor does it run any other one-shot again", async () => {
  const job = host.project().tasks([container("mg-job", logging("migrate"), { Service: { Type: "oneshot" } })]);
  for (const mode of ["a", "b"]) await ok(job.apply({ vars: { mode } }));
  await ok(job.rollback());
  expect(await log()).toBe("migrate a v1\nmigrate b v1");
  await ok(job.destroy());
});
