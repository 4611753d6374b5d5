import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { ok, said, TestProject } from "../support/project.js";

const NAMES = ["from1", "to1"];
const hosts = await Promise.all(NAMES.map((name) => ownHost(name)));
const unit = (name, more = {}) => ({
  unit: { name: `${name}.service`, sections: { Service: { Type: "exec", ExecStart: "{{program}} 1d" } }, ...more },
});
const runsOn = async (name) =>
  (await Promise.all(hosts.map((host) => host.try(`systemctl is-active ${name}`)))).map(({ status }) => status === 0);
const placed = (name) => [{ ...unit(name), when: "inventory_hostname == where" }];

test.each([
  ["side by side", "together", [{ hosts: "all", tasks: placed("together") }]],
  ["one after the other", "serial", [{ hosts: "all", serial: 1, tasks: placed("serial") }]],
  ["in two plays", "plays", NAMES.map((name) => ({ hosts: name, tasks: placed("plays") }))],
  [
    "by its state",
    "standby",
    [
      {
        hosts: "all",
        tasks: [unit("standby", { state: "{{#if (eq inventory_hostname where)}}started{{else}}stopped{{/if}}" })],
      },
    ],
  ],
])("a service that moves %s stays where it was if it fails on its new host", async (_, name, plays) => {
  const project = new TestProject({ "playbooks/site.yml": plays }, NAMES);
  await ok(project.apply({ vars: { where: "from1", program: "/bin/sleep" } }));
  const failed = await project.apply({ vars: { where: "to1", program: "/bin/none" } });
  expect(said(failed, "move-failed")).toEqual([
    `${name}.service was to move to to1, where it is not running, so it stays here`,
  ]);
  expect([failed.hosts.map(({ status }) => status), await runsOn(name)]).toEqual([
    ["rolled_back", "rolled_back"],
    [true, false],
  ]);
  await ok(project.apply({ vars: { where: "to1", program: "/bin/sleep" } }));
  expect(await runsOn(name)).toEqual([false, true]);
});

test("a host that gives a service up is committed if another still runs it, though that one fails", async () => {
  const tasks = [
    { ...unit("both"), when: "inventory_hostname in where" },
    { command: "false", when: 'where == ["to1"] and inventory_hostname == "to1"' },
  ];
  const project = new TestProject({}, NAMES).tasks(tasks);
  await ok(project.apply({ vars: { where: NAMES, program: "/bin/sleep" } }));
  const report = await project.apply({ vars: { where: ["to1"], program: "/bin/sleep" } });
  expect([report.hosts[0].status, await runsOn("both")]).toEqual(["changed", [false, true]]);
});
