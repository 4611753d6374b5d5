import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apply, load } from "../../src/index.js";
import { fromJinja } from "../../src/template/handlebars/from-jinja.js";
import { Host } from "../support/host.js";
import { TestProject } from "../support/project.js";
import { describeRun, expectedPath, NODES, readCases, snapshot } from "./suite.js";

const cases = readCases();
const FLAGS = {
  "extra-vars": { type: "string", short: "e", multiple: true },
  limit: { type: "string", short: "l" },
  tags: { type: "string", short: "t" },
  "skip-tags": { type: "string" },
};
process.env.CASE_VARIABLE = "set";

test("there are 30 cases or more", () => {
  expect(cases.length).toBeGreaterThanOrEqual(30);
});

/** The cases are in Jinja. This is what the error messages of a Handlebars project would have a user make of one. */
function translated(files) {
  return Object.entries(files).map(([path, text]) => [path, /(^|\/)files\//.test(path) ? text : fromJinja(text)]);
}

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

async function compare(each, hosts, ansible) {
  const { name } = each;
  const { root } = new TestProject(ansible ? each.files : Object.fromEntries(translated(each.files)));
  const nodes = hosts.slice(0, each.nodes.length);
  await Promise.all(nodes.map((host) => host.sh(`mkdir /srv/${name}`)));
  const expected = readFileSync(expectedPath(name), "utf8");

  const { values } = parseArgs({ args: each.args, options: FLAGS });
  const project = load({
    inventory: join(root, each.inventory),
    playbook: join(root, "site.yml"),
    extraVars: values["extra-vars"]?.map((vars) => vars.replace(/^@/, `@${root}/`)),
    sandbox: true,
    ansible,
  });
  const [tags, skipTags] = [values.tags, values["skip-tags"]].map((list) => list?.split(","));
  const applied = await apply(project, {
    user: "root",
    rollback: false,
    settle: 0,
    limit: values.limit,
    tags,
    skipTags,
  });
  const snapshots = await Promise.all(nodes.map((host, index) => host.sh(snapshot(each, index === 0))));
  const said = applied.diagnostics.map(({ message }) => message).join("\n");
  expect(describeRun(applied.ok, snapshots), said).toBe(expected);
  expect(applied.hosts, said).not.toEqual([]);
}
