import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";

const host = await ownHost("ufw");
await host.install("ufw");
const project = host.project();

test("a firewall that would lock us out is rolled back", async () => {
  const [report] = (await project.tasks([{ ufw: { state: "enabled", policy: "reject" } }]).apply()).hosts;
  expect(report.status, report.error).toBe("rolled_back");
  expect(await host.sh("ufw status; grep ^DEFAULT_INPUT /etc/default/ufw")).toBe(
    'Status: inactive\nDEFAULT_INPUT_POLICY="DROP"',
  );
});

test("rules and settings converge, and an undo restores the running firewall", async () => {
  const open = (port, more = {}) => ({ ufw: { rule: "allow", port, proto: "tcp", ...more } });
  await converges(
    project.tasks([open(22, { comment: "it is $ours" }), open(80), { ufw: { state: "enabled", logging: "off" } }]),
  );
  await converges(project.tasks([open(80, { delete: true }), open(443)]));
  expect(await host.sh("iptables -S ufw-user-input | grep -o 'dport [0-9]*'; ufw status | grep -o '# .*' | uniq")).toBe(
    "dport 22\ndport 443\n# it is $ours",
  );
  expect((await project.tasks([open("no-such-port")]).plan()).hosts[0].error).toContain("ufw refuses this rule");
});
