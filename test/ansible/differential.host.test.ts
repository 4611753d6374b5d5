import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fromJinja } from "../../src/template/jinja.js";
import { ownHost } from "../support/host.js";
import { TestProject, tsdeploy } from "../support/project.js";
import { describeRun, expectedPath, NODES, readCases, snapshot } from "./suite.js";

const hosts = await Promise.all(NODES.map((name) => ownHost(name)));
const cases = readCases();

test("there are 30 cases or more", () => {
  expect(cases.length).toBeGreaterThanOrEqual(30);
});

// The cases are in Jinja. They are translated as the error messages would have a user do it, and not otherwise changed.
test.each(cases.map((each) => [each.name, each]))("%s leaves what Ansible leaves", async (name, each) => {
  const files = Object.entries(each.files).map(([path, text]) => [
    path,
    /(^|\/)files\//.test(path) ? text : fromJinja(text),
  ]);
  const { root } = new TestProject(Object.fromEntries(files));
  const nodes = hosts.slice(0, each.nodes.length);
  await Promise.all(nodes.map((host) => host.sh(`mkdir /srv/${name}`)));
  const run = (...words) =>
    tsdeploy([...words, each.inventory, "site.yml", "--sandbox", "-u", "root", ...each.args], {
      cwd: root,
      env: { CASE_VARIABLE: "set" },
    });
  const expected = readFileSync(expectedPath(name), "utf8");

  const applied = await run("apply", "--no-rollback", "--settle", "0");
  const snapshots = await Promise.all(nodes.map((host, index) => host.sh(snapshot(each, index === 0))));
  expect(describeRun(applied.status === 0, snapshots), applied.output).toBe(expected);
  expect(applied.status).toBeLessThan(2);
});
