import { dirname, resolve } from "node:path";
import { suggest } from "../common/nearest.js";
import { Template } from "../template/template.js";
import { isMap } from "../template/value.js";
import { selectHosts } from "./host-pattern.js";
import type { Loader } from "./loader.js";
import { type Flush, type Inventory, merge, type Play, type Task } from "./model.js";
import { RoleReader } from "./role.js";
import { orderRoles } from "./role-order.js";
import { inherit, readEntries, readHandlers, readTasks } from "./tasks.js";
import type { YamlNode } from "./yaml.js";

const FLUSH: Flush = { kind: "flush" };

export function readPlaybook(
  path: string,
  inventory: Inventory,
  roleFolders: readonly string[],
  loader: Loader,
): Play[] {
  return readEntries(loader.yaml(path), "play", loader, (node) => {
    // A play with a bad keyword is still read, for the errors in its roles and tasks.
    loader.conforms("play", node, "a play");
    return isMap(node.value) ? [readPlay(node, path, inventory, roleFolders, loader)] : [];
  });
}

function readPlay(
  node: YamlNode,
  path: string,
  inventory: Inventory,
  roleFolders: readonly string[],
  loader: Loader,
): Play {
  const above = { ...inherit(node, { when: [], tags: [], vars: new Map() }, loader), vars: new Map() };
  const tasks = (key: string): (Task | Flush)[] => readTasks(node.get(key), above, [path], loader);
  const before = tasks("pre_tasks");
  const reader = new RoleReader(roleFolders, loader);
  for (const entry of node.get("roles")?.items() ?? []) loader.diagnostics.attempt(() => reader.read(entry, above));
  const ordered = orderRoles(reader.loaded, loader.diagnostics);
  const roles = ordered.roles.map(({ role }) => role);
  const varsFiles = (node.get("vars_files")?.items() ?? []).map((file) =>
    loader.variables(resolve(dirname(path), file.literal()), file.span),
  );
  const name = node.get("name")?.value;
  const pattern = (node.get("hosts")?.items() ?? []).map((each) => each.literal()).join(",");
  return {
    name: name instanceof Template ? name.text : String(name ?? pattern),
    hosts: hostsOf(pattern, node, inventory, loader),
    vars: merge(node.get("vars")?.entries, ...varsFiles),
    roleDefaults: merge(...roles.map((role) => role.defaults)),
    roleVars: merge(...roles.map((role) => role.vars)),
    become: above.become,
    roles,
    steps: [...before, FLUSH, ...ordered.steps, ...tasks("tasks"), FLUSH, ...tasks("post_tasks"), FLUSH],
    handlers: [
      ...ordered.roles.flatMap((each) => each.handlers),
      ...readHandlers(node.get("handlers"), above, path, loader),
    ],
    checks: ordered.roles.flatMap((each) => each.checks),
    serial: node.get("serial")?.items() ?? [],
    maxFailPercentage: node.get("max_fail_percentage"),
    anyErrorsFatal: node.get("any_errors_fatal"),
  };
}

function hostsOf(pattern: string, node: YamlNode, inventory: Inventory, loader: Loader): string[] {
  const { hosts, unmatched } = selectHosts(pattern, inventory);
  // One playbook serves many inventories, so a group that this one lacks is no error.
  for (const term of inventory.hosts.size > 0 ? unmatched : []) {
    loader.diagnostics.warn("no-hosts", `the inventory has no host or group "${term}"`, {
      span: node.get("hosts")?.span,
      hint: suggest(term, [...inventory.groups.keys(), ...inventory.hosts.keys()]),
    });
  }
  return hosts;
}
