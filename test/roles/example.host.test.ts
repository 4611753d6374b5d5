import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { validator } from "../../src/project/schema.js";
import { Host, ownHost } from "../support/host.js";
import { scratch, summary, tsdeploy } from "../support/project.js";

const UNITS = ["postgresql@17-main", "valkey-server", "example-pod"];
const ANSWER =
  /^Hello from tsdeploy\npostgresql: example in the database example, on version 17.*\nvalkey: visit number \d+$/;
const CURL = "curl --silent --fail --retry 30 --retry-delay 1 --retry-all-errors http://127.0.0.1:8080/";

async function example(command, ...args) {
  const { status, stdout, stderr } = await tsdeploy([
    command,
    join(packageRoot, "inventories/prod.yml"),
    "--sandbox",
    "--json",
    ...args,
  ]);
  const report = JSON.parse(stdout);
  expect(validator("output")(report)).toBe(true);
  return { status, report, web1: report.hosts[0], output: stdout + stderr };
}

const host = await ownHost("web1", "deploy");
const gids = async () =>
  (await host.sh("getent group postgres-clients valkey-clients | cut -d: -f3")).split("\n").map(Number);

describe("the example stack, from a fresh host onwards", () => {
  test("plan shows the GIDs as known after apply, and leaves the host as it was", async () => {
    const before = await host.fingerprint();
    const { status, report, web1 } = await example("plan", "--detailed-exitcode");
    expect([status, report.diagnostics]).toEqual([3, []]);
    expect(web1.facts.postgresql_client_group_gid).toBe("(known after apply)");
    expect(web1.changes.find(({ id }) => id.endsWith("example-app.container")).diff).toContain(
      "+PodmanArgs=--group-add (known after apply)\n+Volume=/run/postgresql",
    );
    expect(await host.fingerprint()).toBe(before);
  });

  test("the app alone cannot be applied yet, and the error names the role to run", async () => {
    const { status, web1 } = await example("apply", "--tags", "app");
    expect([status, web1.changes]).toEqual([1, []]);
    expect(web1.error).toMatch(/apply the role (postgresql|valkey) to web1 first/);
  });

  test("apply brings the app up, it reaches both sockets, and no output or log has the password", async () => {
    const { status, web1, output } = await example("apply", "--diff", "-v");
    expect([status, web1.error]).toEqual([0, undefined]);
    expect(await host.sh(CURL)).toMatch(ANSWER);
    expect(await host.sh("curl --silent --fail -H 'Host: app.example' 127.0.0.1")).toMatch(ANSWER);
    expect([web1.facts.postgresql_client_group_gid, web1.facts.valkey_client_group_gid]).toEqual(await gids());
    const password = await host.sh("cat /var/lib/tsdeploy/passwords/valkey");
    expect(output + (await host.sh("journalctl --no-pager; ps -ef; command -v python3 || true"))).not.toMatch(
      new RegExp(`${password}|/python3`),
    );
  });

  test("the same container without --group-add is denied", async () => {
    await host.sh(`sed -e '/group-add/d; /^Pod=/d; /WantedBy/d; s/example-app$/denied/; s/^RunInit.*/&\\nPublishPort=127.0.0.1:8081:8080/' \\
      /etc/containers/systemd/example-app.container > /etc/containers/systemd/denied.container; systemctl daemon-reload; systemctl start denied`);
    const answer = await host.sh(
      "curl --silent --retry 10 --retry-delay 1 --retry-connrefused http://127.0.0.1:8081/ | tail -n 2",
    );
    await host.sh(
      "systemctl stop denied; systemctl reset-failed; rm /etc/containers/systemd/denied.container; systemctl daemon-reload",
    );
    expect(answer).toMatch(
      /^postgresql: cannot connect .*Permission denied\nvalkey: cannot connect .*Permission denied$/,
    );
  });

  test("a second apply changes and restarts nothing, with or without --tags", async () => {
    const before = await host.invocations(...UNITS, "example-app");
    for (const args of [[], ["--tags", "app"]])
      expect((await example("apply", ...args)).web1).toMatchObject({ status: "ok", changes: [] });
    expect(await host.invocations(...UNITS, "example-app")).toBe(before);
    expect((await example("facts")).web1.facts).toMatchObject({
      valkey_client_group_gid: (await gids())[1],
      postgresql_port: 5432,
    });
  });

  test("one variable gives one diff, and restarts that service alone", async () => {
    const before = await host.invocations(...UNITS);
    const inventory = join(packageRoot, "inventories/prod.yml");
    const planned = await tsdeploy(["plan", inventory, "--sandbox", "-e", "example_app_greeting='Good morning'"]);
    expect(planned.stdout).toBe(`web1
  service: Write the environment
    ~ update file /opt/example/example-app.env
        @@ -1,3 +1,3 @@
         DATABASE_URL=postgresql://example@/example?host=/run/postgresql
         VALKEY_URL=unix:///run/valkey-clients/valkey.sock?db=0&password=********
        -GREETING=Hello from tsdeploy
        +GREETING=Good morning
  services
    > restart example-app.service (/opt/example/example-app.env changed)

web1  pending: 2 changes to make, 1 restart
`);
    const { web1 } = await example("apply", "-e", "example_app_greeting=Changed");
    expect(web1.changes).toMatchObject([
      {
        id: "/opt/example/example-app.env",
        diff: expect.stringContaining("-GREETING=Hello from tsdeploy\n+GREETING=Changed\n"),
      },
      { action: "restart", id: "example-app.service", reason: "/opt/example/example-app.env changed" },
    ]);
    expect(await host.sh(CURL)).toMatch(/^Changed\n/);
    expect(await host.invocations(...UNITS)).toBe(before);
    await example("apply");
  });

  test("a rehearsal has a default address, though its host has no route out", async () => {
    const playbook = join(scratch(), "address.yml");
    writeFileSync(playbook, '- hosts: all\n  tasks:\n    - debug: { msg: "{{ansible_default_ipv4.address}}" }\n');
    expect((await example("plan", playbook)).web1.messages).toMatchObject([{ value: host.address }]);
  });

  test("the app keeps its access when both servers restart", async () => {
    await host.sh("systemctl restart postgresql@17-main valkey-server");
    expect(await host.sh(CURL)).toMatch(ANSWER);
  });

  test("all of it comes back after a reboot", async () => {
    await host.reboot();
    expect(await host.sh(CURL)).toMatch(ANSWER);
    expect((await example("verify")).status).toBe(0);
    expect(summary((await example("plan")).report)).toEqual([]);
  });

  test("verify fails, with the journal, when a service is down", async () => {
    await host.sh("systemctl stop valkey-server");
    const { status, web1 } = await example("verify");
    expect([status, web1.error]).toEqual([
      1,
      expect.stringMatching(/valkey-server.service is not staying up[\s\S]*Stopped valkey-server/),
    ]);
  });
});

test("it works where the groups already have other GIDs", async () => {
  await host.remove();
  await Host.boot("web1", "deploy");
  await host.sh("groupadd --gid 5001 postgres-clients; groupadd --gid 5002 valkey-clients");
  expect((await example("apply")).web1).toMatchObject({
    status: "changed",
    facts: { postgresql_client_group_gid: 5001, valkey_client_group_gid: 5002 },
  });
  expect(await host.sh(CURL)).toMatch(ANSWER);
});
