import { expect, test } from "vitest";
import { readCases } from "../ansible/suite.js";
import { compare } from "../support/differential.js";
import { converges, refusal } from "../support/harness.js";
import { powerCycle, vm } from "./support.js";

const host = await vm("node1");

test("it leaves what Ansible leaves", () =>
  compare(
    readCases().find(({ name }) => name === "vm-modprobe"),
    [host],
  ));

test("a module is loaded, undone, and loaded again at boot", async () => {
  const project = host.project();
  await converges(
    project.tasks([
      { modprobe: { name: "dummy", params: "numdummies=1", persistent: "present" } },
      { modprobe: { name: "ifb" } },
    ]),
  );
  expect(await refusal(project.tasks([{ modprobe: { name: "no-such-module" } }]))).toContain("not found");
  await host.sh("systemctl unmask systemd-modules-load; sync");
  await powerCycle(host);
  await host.eventually("grep -q ^dummy /proc/modules && ! grep -q ^ifb /proc/modules");
});
