import { expect, test } from "vitest";
import { appliesOnce, survivesReboot } from "../support/example.js";
import { ownHost } from "../support/host.js";
import { loadImage } from "../support/images.js";
import { containerMode, EXAMPLE_ANSWER } from "../support/stack.js";

const host = await ownHost("quadlets1", "deploy");
for (const name of ["postgres-17", "valkey"]) await loadImage(host, `localhost/${name}`, { from: name });
const project = containerMode(host);
const CURL = "curl --silent --fail --retry 30 --retry-delay 1 --retry-all-errors http://127.0.0.1:8080/";

test("with PostgreSQL and Valkey as Quadlets, the example app reaches both, and keeps its data over a reboot", async () => {
  await appliesOnce(project);
  expect(await host.sh(`${CURL}; command -v psql valkey-cli || true`)).toMatch(EXAMPLE_ANSWER);
  await host.sh("podman exec postgresql psql -d example -c 'CREATE TABLE orders AS SELECT 42'");
  await survivesReboot(host, project);
  expect(await host.sh(CURL)).toMatch(EXAMPLE_ANSWER);
  expect(await host.sh("podman exec postgresql psql -Atd example -c 'TABLE orders'")).toBe("42");
});

test("a client in the group is known by its own account, and one outside it cannot reach the socket", async () => {
  await host.sh("useradd --system stranger");
  const psql = (options) =>
    host.try(`podman run --rm --network none --user $(id -u stranger) ${options} --volume /run/postgresql:/run/postgresql localhost/postgres-17 \
      /usr/lib/postgresql/17/bin/psql -h /run/postgresql -U example -d example -c 'SELECT 1'`);
  expect((await psql("")).output).toContain("Permission denied");
  expect((await psql("--group-add $(getent group postgres-clients | cut -d: -f3)")).output).toContain(
    "Peer authentication failed",
  );
});
