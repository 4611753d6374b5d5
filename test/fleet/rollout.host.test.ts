import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { ok, TestProject, tsdeploy } from "../support/project.js";
import { serves, webRole } from "../support/web.js";

const NAMES = ["r1", "r2", "r3"];
const hosts = await Promise.all(NAMES.map((name) => ownHost(name)));
const project = new TestProject(webRole("ro", 8501), NAMES);
const play = (keywords) => project.write({ "playbooks/site.yml": [{ hosts: "all", roles: ["web"], ...keywords }] });
const statuses = async (pending) => (await pending).hosts.map(({ status }) => status);
/** A release that fails its check on these hosts alone. */
const badOn = (...names) => ({
  vars: { bad: names, version: '{{ternary (contains bad inventory_hostname) "broken" "v2"}}' },
});
await ok(project.apply());

test("with serial: 1 and a bad release, one host is rolled back and two are untouched", async () => {
  const before = await Promise.all(hosts.slice(1).map((host) => host.fingerprint()));
  expect(await statuses(play({ serial: 1 }).apply(badOn(...NAMES)))).toEqual(["rolled_back", "skipped", "skipped"]);
  expect(await Promise.all(hosts.slice(1).map((host) => host.fingerprint()))).toEqual(before);
  for (const host of hosts) await host.sh(serves(8501, "v1"));
});

test("any_errors_fatal rolls back the whole batch", async () => {
  expect(await statuses(play({ any_errors_fatal: true }).apply(badOn("r2")))).toEqual([
    "rolled_back",
    "rolled_back",
    "rolled_back",
  ]);
  for (const host of hosts) await host.sh(serves(8501, "v1"));
});

test("max_fail_percentage lets a rollout go on", async () => {
  expect(await statuses(play({ serial: [2, "100%"], max_fail_percentage: 50 }).apply(badOn("r1")))).toEqual([
    "rolled_back",
    "changed",
    "changed",
  ]);
});

test("status shows each host's services, and fails where one is down", async () => {
  await hosts[1].sh("systemctl stop ro");
  const { status, stdout } = await project.cli("status");
  await hosts[1].sh("systemctl start ro");
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /^r1 .*\/test\/site, generation 1\n {2}ro.service {2}active \(running\) for \d+ (s|min) {2}localhost\/busybox:latest \w{12}\nr2 .*generation 2\n {2}ro.service {2}(inactive|failed)/,
  );
});

test("logs prints a unit's journal from each host, and -f goes on", async () => {
  expect((await project.cli("logs", "ro", "-n", "200")).stdout).toMatch(
    /^(?=[\s\S]*r1: .*Started ro.service)(?=[\s\S]*r3: .*Started ro.service)/,
  );
  const run = project.start("logs", "ro", "-f", "-n", "1", "--limit", "r1");
  await run.saying("]: ");
  await hosts[0].sh("podman exec systemd-ro sh -c 'printf \"fresh \\033[2J line\\n\" > /proc/1/fd/1'");
  await run.saying("fresh ");
  run.kill("SIGINT");
  const { status, output } = await run.ended;
  expect([status, output.match(/fresh /g).length, output.includes("\x1b")]).toEqual([0, 1, false]);
});

test("a host that does not answer holds up no other", async () => {
  await hosts[0].sh(
    "nft 'table inet mute { chain in { type filter hook input priority 0; tcp dport 22 ct state new drop; }; }'",
  );
  play({ serial: 1 });
  const { status, stdout } = await tsdeploy([
    "apply",
    project.inventory,
    "--sandbox",
    "--json",
    "--settle",
    "0",
    "-e",
    "version=v3 ansible_timeout=5",
  ]);
  expect([status, await statuses(JSON.parse(stdout))]).toEqual([4, ["unreachable", "changed", "changed"]]);
});
