import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await ownHost("nmcli");

await host.install("network-manager");
await host.sh("systemctl start NetworkManager");
const set = (args) => host.project().tasks([{ nmcli: { conn_name: "dns listener", state: "present", ...args } }]);
const macvlan = {
  type: "macvlan",
  ifname: "mv0",
  macvlan: { mode: 2, parent: "eth0" },
  dns4: ["203.0.113.53", "203.0.113.54"],
  method6: "disabled",
};

test("a macvlan connection is made, changed, brought up and removed", async () => {
  await converges(set({ ...macvlan, ip4: "203.0.113.1/24" }));
  await host.eventually("ip address show mv0 | grep 203.0.113.1/24");
  await converges(
    set({ ...macvlan, ip4: ["203.0.113.2/24", "203.0.113.3"], routes4: ["198.51.100.0/24 203.0.113.9"] }),
  );
  await ok(set({ state: "up" }).apply());
  expect(await host.sh("ip -brief address show mv0")).toMatch(/203.0.113.2\/24 203.0.113.3\/32/);
  await converges(set({ state: "absent" }));
  await host.eventually("! ip link show mv0");
});
