import { dirname, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { MAX_DEPTH } from "../common/limits.js";
import { suggest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { isMap, toText } from "../common/value.js";
import { Template } from "../template/template.js";
import { constant } from "./constants.js";
import { selectHosts } from "./host-pattern.js";
import { inherit, NOTHING, onlyKeys } from "./inherit.js";
import type { Loader } from "./loader.js";
import type { Flush, Inherited, Inventory, Play, TaskEntry } from "./model.js";
import { merge } from "./model.js";
import { RoleReader } from "./role.js";
import { orderRoles } from "./role-order.js";
import { readEntries, readHandlers, readTasks } from "./tasks.js";
import { displayPath, kindOf } from "./text-file.js";
import type { YamlNode } from "./yaml.js";

const FLUSH: Flush = { kind: "flush" };
const IMPORT = ["import_playbook", "ansible.builtin.import_playbook"];

/** What the plays of a project are read against. */
export interface Surround {
  readonly inventory: Inventory;
  readonly roleFolders: readonly string[];
  readonly searchPath: readonly string[];
  readonly loader: Loader;
}

/** `files` are the playbooks now being read, and the last is the one to read. `above` comes from the imports. */
export function readPlaybook(
  files: readonly string[],
  around: Surround,
  above: Inherited = NOTHING,
  mentionedAt?: Span,
): Play[] {
  const { loader } = around;
  const path = files.at(-1) ?? "";
  return readEntries(loader.yaml(path, mentionedAt), "play", loader, (node) => {
    loader.countTask(node.span);
    const key = IMPORT.find((each) => node.get(each));
    if (key === undefined) {
      // A play with a bad keyword is still read, for the errors in its roles and tasks.
      loader.conforms("play", node, "a play");
      return isMap(node.value) ? [readPlay(node, path, above, around)] : [];
    }
    onlyKeys(node, [key, "name", "when", "tags", "vars"], `beside ${key}`, loader, "set it on the imported plays");
    const target = node.get(key) as YamlNode;
    const inside = loader.conforms("task", node, key) ? inherit(node, above, loader) : above;
    const next = resolve(dirname(path), toText(constant(target, inside.vars, loader.extraVars)));
    if (files.includes(next)) throw new Problem("cycle", `${displayPath(next)} imports itself`, { span: target.span });
    if (files.length > MAX_DEPTH)
      throw new Problem("limit", `imports go more than ${MAX_DEPTH} deep`, { span: target.span });
    return readPlaybook([...files, next], around, inside, target.span);
  });
}

function readPlay(
  node: YamlNode,
  path: string,
  above: Inherited,
  { inventory, roleFolders, searchPath, loader }: Surround,
): Play {
  const folder = dirname(path);
  const base = { ...inherit(node, above, loader), vars: new Map(), folders: [...new Set([folder, ...searchPath])] };
  const varsFiles = node.get("vars_files")?.items() ?? [];
  const firstLate = varsFiles.findIndex(({ value }) => typeof value === "object");
  const early = firstLate < 0 ? varsFiles : varsFiles.slice(0, firstLate);
  const vars = merge(
    node.get("vars")?.entries,
    above.vars,
    ...early.map((file) => loader.variables(findVarsFile([file.literal()], folder), file.span)),
  );

  const reader = new RoleReader(
    [...new Set([...roleFolders.slice(0, -1), join(folder, "roles"), ...roleFolders.slice(-1)])],
    vars,
    loader,
  );
  const reading = { loader, roles: reader, files: [path], settled: 0 };
  const tasks = (key: string): TaskEntry[] => readTasks(node.get(key), base, reading);
  const before = tasks("pre_tasks");
  for (const entry of node.get("roles")?.items() ?? [])
    loader.diagnostics.attempt(() => reader.read(entry, base, reading));
  const ordered = orderRoles(reader.loaded, loader.diagnostics);
  const steps = [...before, FLUSH, ...ordered.steps, ...tasks("tasks"), FLUSH, ...tasks("post_tasks"), FLUSH];
  const handlers = readHandlers(node.get("handlers"), base, reading);
  const loaded = [...ordered.roles, ...reader.imported];
  const roles = loaded.map(({ role }) => role);

  const name = node.get("name")?.value;
  const pattern = (node.get("hosts")?.items() ?? [])
    .flatMap((each) => constant(each, vars, loader.extraVars))
    .map(toText)
    .join(",");
  return {
    name: name instanceof Template ? name.text : String(name ?? pattern),
    hosts: hostsOf(pattern, node, inventory, loader),
    vars,
    varsFiles: varsFiles.slice(early.length),
    roleDefaults: merge(...roles.map((role) => role.shared.defaults)),
    roleVars: merge(...roles.map((role) => role.shared.vars)),
    base,
    roles,
    steps,
    handlers: [...loaded.flatMap((each) => each.handlers), ...handlers],
    checks: loaded.flatMap((each) => each.checks),
    serial: node.get("serial")?.items() ?? [],
    maxFailPercentage: node.get("max_fail_percentage"),
    anyErrorsFatal: node.get("any_errors_fatal"),
  };
}

/** The first of `names` that exists beside a playbook or in its vars/. If none does, where the last would be. */
export function findVarsFile(names: readonly string[], folder: string): string {
  const paths = names.flatMap((name) => [resolve(folder, name), resolve(folder, "vars", name)]);
  return paths.find((path) => kindOf(path) === "file") ?? paths.at(-2) ?? folder;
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
