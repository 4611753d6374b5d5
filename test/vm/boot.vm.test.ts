import { expect, test } from "vitest";
import { container } from "../support/host.js";
import { errors, said } from "../support/project.js";
import { vm } from "./support.js";

const host = await vm("short");

test("a virtual machine has AppArmor and memory limits, and no route out", async () => {
  expect(await host.sh("hostname; cat /sys/module/apparmor/parameters/enabled; ip -4 route show default")).toBe(
    "short\nY",
  );
  const greedy = container("greedy", {
    Exec: ["sh", "-c", "exec tail /dev/zero"],
    NoNewPrivileges: true,
    PodmanArgs: "--memory=32m --memory-swap=32m",
  });
  const report = await host.project().tasks([greedy]).apply({ settle: 10 });
  expect(said(report, "apparmor-signals")).toHaveLength(1);
  expect([report.hosts[0].status, errors(report)[0].message]).toEqual([
    "rolled_back",
    expect.stringContaining("ran out of memory"),
  ]);
});
