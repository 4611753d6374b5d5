import { expect, test } from "vitest";
import { appliesOnce, example, survivesReboot } from "../support/example.js";
import { ownHost } from "../support/host.js";
import { loadImage } from "../support/images.js";
import { ok, summary } from "../support/project.js";

const host = await ownHost("dns1", "core");
const dns = example("dns", {
  coredns_image: await loadImage(host, "localhost/coredns:stand-in", {
    from: "nsd",
    entry: "coredns.sh",
    changes: ["USER 65532:65532"],
  }),
});
const zone = (...records) => ({
  coredns_zones: [{ name: "home.example", records: ["ns IN A 192.0.2.2", ...records] }],
});
const nas = (address = "127.0.0.1") => host.sh(`dig +short @${address} nas.home.example`);

test("it takes port 53 and resolv.conf from systemd-resolved", async () => {
  await host.install("systemd-resolved network-manager");
  await host.sh("systemctl start systemd-resolved NetworkManager; test -L /etc/resolv.conf");
  await appliesOnce(dns);
  expect(await host.sh("test ! -L /etc/resolv.conf; getent hosts nas")).toMatch(/^192.0.2.10 +nas.home.example$/);
});

test("--tags zones changes the zone file alone, and restarts the service", async () => {
  const vars = { ...zone("nas IN A 192.0.2.11"), coredns_forwarders: ["203.0.113.53"] };
  expect(summary(await ok(dns.apply({ vars, tags: ["zones"] })))).toEqual([
    "update file /etc/coredns/home.example.zone",
    "restart coredns-app.service",
  ]);
  expect(await nas()).toBe("192.0.2.11");
});

test("a broken zone is caught by a check, and rolled back", async () => {
  const [report] = (await dns.apply({ vars: zone("nas IN A 192.0.2"), tags: ["zones"] })).hosts;
  expect(report).toMatchObject({ status: "rolled_back", error: expect.stringContaining("no answer for home.example") });
  expect(await nas()).toBe("192.0.2.11");
});

test("it can listen on a macvlan address, and comes back after a reboot", async () => {
  const vars = { coredns_macvlan: { parent: "eth0", address: "203.0.113.2/24" } };
  await appliesOnce(dns, { vars });
  await survivesReboot(host, dns, { vars });
  expect(await nas("203.0.113.2")).toBe("192.0.2.10");
});
