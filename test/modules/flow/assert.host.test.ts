import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a false assertion fails the host before anything is changed", async () => {
  const tasks = [
    { copy: { dest: "/srv/a-before", content: "" } },
    { assert: { that: ["true", "ansible_os_family == 'RedHat'"] } },
  ];
  const report = await host.project().tasks(tasks).apply();
  expect(report.hosts[0]).toMatchObject({
    status: "failed",
    changes: [],
    error: "this does not hold: ansible_os_family == 'RedHat'",
  });
});

test("one about a value that is known after apply waits for it", async () => {
  const tasks = (that) => [
    { group: { name: "a-group", system: true }, register: "g" },
    { assert: { that, fail_msg: "GID {{g.gid}}" } },
  ];
  await converges(host.project().tasks(tasks("g.gid < 1000")));
  expect(await refusal(host.project().tasks(tasks("g.gid > 1000")))).toMatch(/^GID \d+/);
});
