import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a parameter is set now and for the next boot", async () => {
  const set = (args) =>
    host.project().tasks([{ sysctl: { name: "net.ipv4.tcp_keepalive_time", value: 600, ...args } }]);
  await converges(set({ sysctl_file: "/etc/sysctl.d/sy.conf" }));
  expect(await host.sh("sysctl -n net.ipv4.tcp_keepalive_time; cat /etc/sysctl.d/sy.conf")).toBe(
    "600\nnet.ipv4.tcp_keepalive_time=600",
  );
  expect((await set({}).plan()).diagnostics[0].message).toContain("does not read /etc/sysctl.conf at boot");
  expect(await refusal(set({ name: "net.ipv4.nope" }))).toContain("no parameter net.ipv4.nope");
});
