import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { compare } from "../support/differential.js";
import { Host } from "../support/host.js";
import { NODES, readCases } from "./suite.js";

const cases = readCases().filter(({ name }) => !name.startsWith("vm-"));
process.env.CASE_VARIABLE = "set";

test("there are 30 cases or more", () => {
  expect(cases.length).toBeGreaterThanOrEqual(30);
});

describe.each([
  ["in Ansible mode, as it is", true],
  ["translated to Handlebars", false],
])("%s", (_, ansible) => {
  let hosts = [];
  beforeAll(async () => {
    hosts = await Promise.all(NODES.map(async (name) => (await Host.boot(name)).steady()));
    // Ansible's own modules need it.
    if (ansible) await hosts[0].install("python3");
  });
  afterAll(() => Promise.all(hosts.map((host) => host.remove())));

  const chosen = cases.filter(({ name }) => ansible || !name.startsWith("mode-"));
  test.each(chosen.map((each) => [each.name, each]))("%s leaves what Ansible leaves", (_name, each) =>
    compare(each, hosts, ansible),
  );
});
