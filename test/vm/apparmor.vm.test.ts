import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { loadImage } from "../support/images.js";
import { ok, tsdeploy } from "../support/project.js";
import { EXAMPLE_ANSWER } from "../support/stack.js";
import { vm } from "./support.js";

const host = await vm("web1");
const signals = (name) =>
  host.sh(`podman inspect --format '{{.AppArmorProfile}}' ${name}; podman exec ${name} sh -c 'kill -0 1'`);

/** Stops a unit, and gives the lines of the journal that show that it had to be killed or was denied a signal. */
const forcedStop = (unit) =>
  host.sh(
    `systemctl stop ${unit}; journalctl --sync; journalctl --no-pager | grep -E 'resorting to SIGKILL|DENIED.*signal' || true`,
  );

test("the example stack answers, and its container can signal and stops cleanly", async () => {
  const inventory = join(packageRoot, "inventories/prod.yml");
  const { status, output } = await tsdeploy(["apply", inventory, "--sandbox"]);
  expect(status, output).toBe(0);
  expect(await host.sh("curl --silent --fail http://127.0.0.1:8080/")).toMatch(EXAMPLE_ANSWER);
  expect(await signals("example-app")).toMatch(/^containers-default/);
  expect(await forcedStop("example-app")).toBe("");
});

test("so does postgresql_container", async () => {
  await host.sh("systemctl stop postgresql@17-main");
  await loadImage(host, "localhost/postgres:17", { from: "postgres-17" });
  const vars = {
    postgresql_container_image: "localhost/postgres:17",
    postgresql_container_password: "0123456789abcdef",
  };
  await ok(
    host.project({ "playbooks/site.yml": [{ hosts: "all", vars, roles: ["tsdeploy.postgresql_container"] }] }).apply(),
  );
  expect(await signals("postgresql-db")).toMatch(/^containers-default/);
  expect(await forcedStop("postgresql-db")).toBe("");
  expect(await host.sh("journalctl --no-pager --unit postgresql-db")).toContain("database system is shut down");
});
