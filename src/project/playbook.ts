import { dirname, join, resolve } from "node:path";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import { MAX_DEPTH } from "../common/limits.js";
import { suggest } from "../common/nearest.js";
import { type Span, whole } from "../common/source.js";
import { hasUnknown, isMap, toText } from "../common/value.js";
import { Template } from "../template/template.js";
import { writtenTasks } from "./all-tasks.js";
import { readPrompts } from "./ansible/prompts.js";
import { constant } from "./constants.js";
import { selectHosts } from "./host-pattern.js";
import { entriesOfAll, inherit, NOTHING, onlyKeys } from "./inherit.js";
import { findYaml, type Loader } from "./loader.js";
import type { Flush, Inherited, Inventory, Layer, Play, TaskEntry } from "./model.js";
import { merge } from "./model.js";
import { RoleReader } from "./role.js";
import { orderRoles } from "./role-order.js";
import { readEntries, readHandlers, readTasks } from "./tasks.js";
import { displayPath, kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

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
  if (loader.ansible) loader.content.bases.add(dirname(path));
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
    const name = toText(constant(target, loader.magic, inside.vars, loader.extraVars));
    const next =
      loader.content.inCollections(name, "playbooks").map(findYaml).find(Boolean) ?? resolve(dirname(path), name);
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
  const written = merge(entriesOfAll(node.get("vars")), above.vars);
  const { prompts, answers } = readPrompts(loader.ansible ? node.get("vars_prompt") : undefined, written, loader);
  const vars = merge(
    written,
    answers,
    ...early.map((file) => loader.variables(findVarsFile([file.literal()], folder), file.span)),
  );
  const constants = constantsOf(vars, varsFiles.slice(early.length), folder, loader);

  const [own, shipped] = [roleFolders.slice(0, -1), roleFolders.slice(-1)];
  const beside = join(folder, "roles");
  const reader = new RoleReader(
    [...new Set(loader.ansible ? [beside, ...own, folder, ...shipped] : [...own, beside, ...shipped])],
    constants,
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
  const terms = (node.get("hosts")?.items() ?? []).flatMap((each) => constant(each, constants, loader.extraVars));
  const pattern = hasUnknown(terms) ? "" : terms.map(toText).join(",");
  const fatal = writtenTasks(steps)
    .map(({ settings }) => settings.get("any_errors_fatal"))
    .find((each) => each?.value === true);
  return {
    name: name instanceof Template ? name.text : String(name ?? pattern),
    pattern,
    span: node.get("hosts")?.span ?? node.span,
    prompts,
    hosts: inOrder(selectHosts(pattern, inventory).hosts, String(node.get("order")?.value)),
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
    anyErrorsFatal: fatal ?? node.get("any_errors_fatal"),
  };
}

/** The first of `names` that exists beside a playbook or in its vars/. If none does, where the last would be. */
export function findVarsFile(names: readonly string[], folder: string): string {
  const paths = names.flatMap((name) => [resolve(folder, name), resolve(folder, "vars", name)]);
  return paths.find((path) => kindOf(path) === "file") ?? paths.at(-2) ?? folder;
}

/** The variables that are known while a play is read. The `late` files count if their names need no host. */
function constantsOf(vars: Layer, late: readonly YamlNode[], folder: string, loader: Loader): Layer {
  return late.reduce(
    (known, file) => {
      const names = new Diagnostics().attempt(() => constant(file, known, loader.extraVars));
      return names === undefined
        ? known
        : merge(known, loader.fork().variables(findVarsFile([names].flat().map(toText), folder)));
    },
    merge(loader.magic, new Map([["playbook_dir", new YamlNode(folder, whole({ path: folder, text: "" }))]]), vars),
  );
}

/** Any order will do for `shuffle`, and a plan has to have that of the run. */
function inOrder(hosts: string[], order: string): string[] {
  const sorted = order.endsWith("sorted") ? hosts.toSorted() : hosts;
  return order.startsWith("reverse") ? sorted.toReversed() : sorted;
}

/** One playbook serves many inventories, so a group that this one lacks is no error. */
export function warnOfUnmatched(plays: readonly Play[], inventory: Inventory, loader: Loader): void {
  for (const { pattern, span } of plays.filter(({ regrouped }) => !regrouped && inventory.hosts.size > 0)) {
    for (const term of selectHosts(pattern, inventory).unmatched) {
      loader.diagnostics.warn("no-hosts", `the inventory has no host or group "${term}"`, {
        span,
        hint: suggest(term, [...inventory.groups.keys(), ...inventory.hosts.keys()]),
      });
    }
  }
}
