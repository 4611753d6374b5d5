import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { Loader } from "./loader.js";
import type { Inventory, InventoryHost, Layer } from "./model.js";
import { displayPath } from "./text-file.js";
import type { YamlNode } from "./yaml.js";

const MAX_RANGE = 100_000;

interface Group {
  readonly name: string;
  readonly parents: Set<Group>;
  readonly layers: Layer[];
}

interface Host {
  readonly span: Span;
  readonly groups: Set<Group>;
  readonly layers: Layer[];
}

/**
 * Reads Ansible's YAML inventory. `folders` hold `group_vars` and `host_vars`, lowest precedence
 * first. With `sandbox`, every host joins the group of that name, which beats all other groups.
 */
export function readInventory(path: string, folders: readonly string[], sandbox: boolean, loader: Loader): Inventory {
  const builder = new Builder(loader);
  if (path.endsWith(".ini")) {
    loader.diagnostics.error("inventory", `${displayPath(path)}: INI inventories are not supported`, {
      hint: "ansible-inventory --list --yaml converts one",
    });
  } else {
    const root = loader.yaml(path);
    if (root && loader.conforms("inventory", root, "the inventory")) {
      for (const [name, node] of root.entries) builder.read(name, node, undefined);
    }
  }
  return builder.finish(folders, sandbox);
}

class Builder {
  private readonly groups = new Map<string, Group>();
  private readonly hosts = new Map<string, Host>();
  private readonly all = this.group("all");
  private readonly ungrouped = this.group("ungrouped");

  constructor(private readonly loader: Loader) {}

  private group(name: string): Group {
    const group = this.groups.get(name) ?? { name, parents: new Set(name === "all" ? [] : [this.all]), layers: [] };
    this.groups.set(name, group);
    return group;
  }

  read(name: string, node: YamlNode, parent: Group | undefined): void {
    const group = this.group(name);
    if (parent && lineage([parent]).has(group)) {
      this.loader.diagnostics.error("inventory", `the group "${name}" contains itself`, { span: node.keySpan });
      return;
    }
    if (parent) group.parents.add(parent);
    group.layers.push(node.get("vars")?.entries ?? new Map());
    for (const [pattern, vars] of node.get("hosts")?.entries ?? []) {
      for (const hostName of this.loader.diagnostics.attempt(() => expand(pattern, vars.keySpan)) ?? []) {
        const host = this.hosts.get(hostName) ?? { span: vars.keySpan, groups: new Set(), layers: [] };
        this.hosts.set(hostName, host);
        if (group !== this.all && group !== this.ungrouped) host.groups.add(group);
        host.layers.push(vars.entries);
      }
    }
    for (const [child, childNode] of node.get("children")?.entries ?? []) this.read(child, childNode, group);
  }

  finish(folders: readonly string[], sandbox: boolean): Inventory {
    const top = sandbox ? [this.group("sandbox")] : [];
    const files = new Map(
      [...this.groups.values()].map((group) => [
        group,
        folders.map((folder) => this.loader.variablesAt(join(folder, "group_vars", group.name))),
      ]),
    );
    // Ansible's order: the inventory's own group variables, then those in files, `all` first.
    const layersOf = (groups: Group[]): Layer[] => [
      ...groups.flatMap((group) => group.layers),
      ...[groups.filter((group) => group === this.all), groups.filter((group) => group !== this.all)].flatMap((some) =>
        folders.flatMap((_, index) => some.flatMap((group) => files.get(group)?.[index] ?? [])),
      ),
    ];

    const members = new Map([...this.groups.keys()].map((name): [string, string[]] => [name, []]));
    const hosts = new Map<string, InventoryHost>();
    for (const [name, host] of this.hosts) {
      const own = [...lineage(host.groups.size > 0 ? host.groups : [this.ungrouped])].filter(
        (group) => !top.includes(group),
      );
      own.sort((a, b) => depth(a) - depth(b) || priority(a) - priority(b) || (a.name < b.name ? -1 : 1));
      const groups = [...own, ...top].map((group) => group.name);
      for (const group of groups) members.get(group)?.push(name);
      const hostFiles = folders.flatMap((folder) => this.loader.variablesAt(join(folder, "host_vars", name)));
      const layers = [...layersOf(own), ...layersOf(top), ...host.layers, ...hostFiles].filter(
        (layer) => layer.size > 0,
      );
      hosts.set(name, { name, span: host.span, groups: groups.filter((group) => group !== "all").sort(), layers });
    }
    return { hosts, groups: members };
  }
}

/** The groups and all of their ancestors. */
function lineage(groups: Iterable<Group>): Set<Group> {
  const found = new Set(groups);
  for (const group of found) for (const parent of group.parents) found.add(parent);
  return found;
}

function depth(group: Group): number {
  return Math.max(0, ...[...group.parents].map((parent) => depth(parent) + 1));
}

function priority(group: Group): number {
  return Number(
    group.layers.findLast((layer) => layer.has("ansible_group_priority"))?.get("ansible_group_priority")?.value ?? 1,
  );
}

/** `web[01:03]` and `db-[a:c]` name several hosts. */
function expand(pattern: string, span: Span): string[] {
  const range = /\[(?:(\d+):(\d+)|([a-z]):([a-z]))\]/.exec(pattern);
  if (!range) {
    if (/^(?!\.+$)([\p{L}\p{M}\w.@+-]+|[\da-f]*:[\da-f]*:[\da-f:.]+)$/iu.test(pattern)) return [pattern];
    throw new Problem("inventory", `"${pattern}" is not a host name`, {
      span,
      hint: "a port goes in ansible_port, and a range is web[01:03]",
    });
  }
  const [text, firstNumber, lastNumber, firstLetter = "", lastLetter = ""] = range;
  const [first, last] = firstNumber
    ? [Number(firstNumber), Number(lastNumber)]
    : [firstLetter.charCodeAt(0), lastLetter.charCodeAt(0)];
  if (last < first || last - first > MAX_RANGE)
    throw new Problem("inventory", `the range ${text} is backwards or too long`, { span });
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset)
    .map((each) => (firstNumber ? String(each).padStart(firstNumber.length, "0") : String.fromCharCode(each)))
    .flatMap((each) => expand(pattern.replace(text, each), span));
}
