import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("it sees what an earlier task has started", async () => {
  const project = host.project().tasks([
    {
      unit: { name: "facts.service", sections: { Service: { ExecStart: "/bin/sleep infinity" } }, state: "present" },
    },
    { systemd: { name: "facts", state: "started" } },
    { service_facts: {} },
    { debug: { msg: "{{ansible_facts.services.[facts.service]}}" } },
  ]);
  expect(printed(await ok(project.apply()))).toEqual([
    { name: "facts.service", state: "running", status: "static", source: "systemd" },
  ]);
  await ok(project.tasks([]).apply());
});
