import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await ownHost("firewalld");

await host.install("firewalld");
const rules = (...all) =>
  host.project().tasks(all.map((args) => ({ firewalld: { permanent: true, state: "enabled", ...args } })));

test("a port opens now and for good", async () => {
  await host.sh("systemctl start firewalld; systemd-run --quiet busybox httpd -f -p 8097");
  const reachable = () =>
    fetch(`http://${host.address}:8097/`).then(
      () => true,
      () => false,
    );
  expect(await reachable()).toBe(false);
  await converges(rules({ port: "8097/tcp", immediate: true }));
  expect(await reachable()).toBe(true);
  expect(await host.sh("grep -c 8097 /etc/firewalld/zones/public.xml")).toBe("1");
});

test("with the daemon down, the saved rules change and the running ones are refused", async () => {
  await host.sh("systemctl stop firewalld");
  await ok(
    rules(
      { zone: "mine", state: "present" },
      { zone: "mine", service: "http" },
      { service: "dhcpv6-client", state: "disabled" },
    ).apply(),
  );
  expect(await host.sh("cd /etc/firewalld/zones; grep -c http mine.xml; grep -c dhcp public.xml || true")).toBe("1\n0");
  expect(await refusal(rules({ service: "http", immediate: true }))).toContain("it is not running");
});
