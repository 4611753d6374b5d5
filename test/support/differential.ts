import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { expect } from "vitest";
import { apply, load } from "../../src/index.js";
import { fromJinja } from "../../src/template/handlebars/from-jinja.js";
import { describeRun, expectedPath, snapshot } from "../ansible/suite.js";
import { TestProject } from "./project.js";

const FLAGS = {
  "extra-vars": { type: "string", short: "e", multiple: true },
  limit: { type: "string", short: "l" },
  tags: { type: "string", short: "t" },
  "skip-tags": { type: "string" },
};

/** The cases are in Jinja. This is what the error messages of a Handlebars project would have a user make of one. */
function translated(files) {
  return Object.entries(files).map(([path, text]) => [path, /(^|\/)files\//.test(path) ? text : fromJinja(text)]);
}

/** Applies a case, and expects it to leave what Ansible has left. */
export async function compare(each, hosts, ansible = true) {
  const { name } = each;
  const { root } = new TestProject(ansible ? each.files : Object.fromEntries(translated(each.files)));
  const nodes = hosts.slice(0, each.nodes.length);
  await Promise.all(nodes.map((host) => host.sh(`mkdir /srv/${name}`)));
  const expected = readFileSync(expectedPath(name), "utf8");

  const { values } = parseArgs({ args: each.args, options: FLAGS });
  // Under --sandbox nothing is fetched, so that case reaches its host as any other inventory would.
  const [{ address, sandbox }] = hosts;
  const login = {
    ansible_host: address,
    ansible_ssh_private_key_file: sandbox.privateKey,
    ansible_ssh_common_args: `-o UserKnownHostsFile=${sandbox.knownHosts}`,
  };
  const direct = name === "mode-fetch" ? [JSON.stringify(login)] : [];
  const project = load({
    inventory: join(root, each.inventory),
    playbook: join(root, "site.yml"),
    extraVars: [...(values["extra-vars"] ?? []).map((vars) => vars.replace(/^@/, `@${root}/`)), ...direct],
    sandbox: direct.length === 0,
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
  const handedOver = applied.hosts.flatMap(({ changes }) => changes).filter(({ kind }) => kind === "module");
  expect(handedOver.length > 0).toBe(name === "mode-handover");
}
