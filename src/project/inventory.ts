import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { Problem, Problems } from "../common/diagnostic.js";
import { MAX_ENTRIES } from "../common/limits.js";
import { suggest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { whole } from "../common/source.js";
import type { Value } from "../common/value.js";
import { expandHosts, isLocalName } from "./host-names.js";
import { parseIni } from "./ini.js";
import { isHostList } from "./layout.js";
import type { Loader } from "./loader.js";
import type { Inventory, InventoryHost, Layer } from "./model.js";
import { kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

interface Group {
  readonly name: string;
  readonly parents: Set<Group>;
  readonly children: Set<Group>;
  readonly hosts: Set<string>;
  readonly layers: Layer[];
}

interface Host {
  readonly span: Span;
  readonly groups: Set<Group>;
  readonly layers: Layer[];
}

/** In a folder of inventories, as in Ansible, but for `.ini`. */
const IGNORED = /^\.|~$|\.(orig|bak|cfg|retry|swp|rpm|md|txt|rst|pyc|pyo)$|^(group_vars|host_vars|vars_plugins)$/;

/** Where an inventory's `group_vars` and `host_vars` are. */
export function inventoryFolder(path: string): string {
  return kindOf(path) === "folder" ? path : dirname(path);
}

function filesOf(path: string, depth = 0): string[] {
  if (kindOf(path) !== "folder" || depth > 10) return [path];
  return readdirSync(path)
    .filter((name) => !IGNORED.test(name))
    .sort()
    .flatMap((name) => filesOf(join(path, name), depth + 1));
}

function isYaml(path: string, { keyring, ansible }: Loader): boolean {
  // Ansible reads whatever is no YAML as INI, whatever its name.
  if (ansible && /^\[[\w:.-]+\]\s*\n\s*\w/m.test(keyring.readText(path).text)) return false;
  if (/\.(ya?ml|json|ini)$/.test(path)) return !path.endsWith(".ini");
  const source = keyring.readText(path);
  if (source.text.startsWith("#!"))
    throw new Problem("inventory", "an inventory script is not supported", {
      span: { source, start: 0, end: 2 },
      hint: "ansible-inventory --list --yaml writes its hosts to a file",
    });
  return /^(---|\{|[^\s[=]+:(\s|$))/.test(source.text.replace(/^\s*([#;].*\s*)*/, ""));
}

/**
 * Reads Ansible's inventory: YAML, INI, or a folder of them. `folders` hold `group_vars` and `host_vars`, lowest
 * precedence first. With `sandbox`, every host joins the group of that name, which beats all other groups.
 */
export function readInventory(
  paths: readonly string[],
  folders: readonly string[],
  sandbox: boolean,
  loader: Loader,
): Inventory {
  const builder = new Builder(loader);
  const { diagnostics } = loader;
  const mentioned: YamlNode[] = [];
  for (const file of paths.flatMap((path) => filesOf(path))) {
    const read = (): true => {
      if (loader.ansible && isHostList(file)) {
        const span = whole({ path: "--inventory", text: file });
        const hosts = file
          .split(",")
          .flatMap((name) => (name.trim() === "" ? [] : [[name.trim(), new YamlNode(null, span)] as const]));
        builder.read(
          "ungrouped",
          YamlNode.map(new Map([["hosts", YamlNode.map(new Map(hosts), span)]]), span),
          undefined,
        );
      } else if (isYaml(file, loader)) {
        const root = loader.yaml(file);
        if (typeof root?.get("plugin")?.value === "string")
          throw new Problem("inventory", "an inventory plugin is not supported", {
            span: root.get("plugin")?.span,
            hint: "ansible-inventory --list --yaml writes its hosts to a file",
          });
        if (Array.isArray(root?.value) && root.items().some((item) => item.get("hosts")))
          throw new Problem("inventory", "this is a playbook, not an inventory", {
            span: root.items()[0]?.span,
            hint: "the inventory comes first, and then the playbook",
          });
        if (root && loader.conforms("inventory", root, "the inventory"))
          for (const [name, node] of root.entries) builder.read(name, node, undefined);
      } else {
        const { sections, mentions } = parseIni(loader.sources.read(file), diagnostics);
        for (const [, node] of sections) if (node.span.source.secret) loader.keyring.secrets.hide(node.value as Value);
        for (const [name, node] of sections) builder.read(name, node, undefined, !node.get("vars"));
        mentioned.push(...mentions);
      }
      return true;
    };
    loader.whole = diagnostics.attempt(read) === true && loader.whole;
  }
  for (const { value, span } of mentioned.filter((each) => !builder.declared.has(String(each.value))))
    diagnostics.error("inventory", `there is no group "${value}"`, {
      span,
      hint: suggest(String(value), builder.declared),
    });
  return builder.finish(folders, sandbox);
}

class Builder {
  /** The groups that have an entry of their own. An INI file may only refer to those. */
  readonly declared = new Set(["all", "ungrouped"]);
  private readonly groups = new Map<string, Group>();
  private readonly hosts = new Map<string, Host>();
  private readonly all = this.group("all");
  private readonly ungrouped = this.group("ungrouped");

  constructor(private readonly loader: Loader) {}

  private group(name: string): Group {
    const group = this.groups.get(name) ?? {
      name,
      parents: new Set(name === "all" ? [] : [this.all]),
      children: new Set(),
      hosts: new Set(),
      layers: [],
    };
    this.groups.set(name, group);
    return group;
  }

  read(name: string, node: YamlNode, parent: Group | undefined, declares = true): void {
    const group = this.group(name);
    if (declares) this.declared.add(name);
    if (parent && lineage([parent]).has(group)) {
      this.loader.diagnostics.error("inventory", `the group "${name}" contains itself`, { span: node.keySpan });
      return;
    }
    if (parent) group.parents.add(parent);
    parent?.children.add(group);
    group.layers.push(node.get("vars")?.entries ?? new Map());
    const hosts = node.get("hosts");
    const listed =
      typeof hosts?.value === "string" ? new Map([[hosts.value, new YamlNode(null, hosts.span)]]) : hosts?.entries;
    for (const [pattern, vars] of listed ?? []) {
      const { names = [], port } =
        this.loader.diagnostics.attempt(() => expandHosts(pattern, vars.keySpan, MAX_ENTRIES - this.hosts.size)) ?? {};
      for (const hostName of names) {
        const host = this.hosts.get(hostName) ?? { span: vars.keySpan, groups: new Set(), layers: [] };
        this.hosts.set(hostName, host);
        if (group !== this.all && group !== this.ungrouped) host.groups.add(group);
        if (port !== undefined) host.layers.push(new Map([["ansible_port", new YamlNode(port, vars.keySpan)]]));
        host.layers.push(vars.entries);
        group.hosts.add(hostName);
      }
    }
    for (const [child, childNode] of node.get("children")?.entries ?? [])
      this.read(child, childNode, group, childNode.value !== false);
  }

  finish(folders: readonly string[], sandbox: boolean): Inventory {
    const top = sandbox ? [this.group("sandbox")] : [];
    let { loader } = this;
    const files = new Map<Group, Layer[][]>();
    const filesOfGroup = (group: Group): Layer[][] => {
      const found =
        files.get(group) ?? folders.map((folder) => loader.variablesAt(join(folder, "group_vars", group.name), true));
      files.set(group, found);
      return found;
    };
    for (const group of this.groups.values()) filesOfGroup(group);
    // Ansible's order: the inventory's own group variables, then those in files, `all` first.
    const layersOf = (groups: Group[]): Layer[] => [
      ...groups.flatMap((group) => group.layers),
      ...[groups.filter((group) => group === this.all), groups.filter((group) => group !== this.all)].flatMap((some) =>
        folders.flatMap((_, index) => some.flatMap((group) => filesOfGroup(group)[index] ?? [])),
      ),
    ];

    const depths = new Map<Group, number>();
    const depth = (group: Group): number => {
      if (!depths.has(group)) depths.set(group, Math.max(0, ...[...group.parents].map((parent) => depth(parent) + 1)));
      return depths.get(group) ?? 0;
    };
    const describe = (
      name: string,
      { span, layers: written }: Omit<Host, "groups">,
      direct: Iterable<Group>,
      added: readonly Layer[] = [],
    ): InventoryHost => {
      const own = [...lineage(direct)].filter((group) => !top.includes(group));
      own.sort((a, b) => depth(a) - depth(b) || priority(a) - priority(b) || (a.name < b.name ? -1 : 1));
      const hostFiles = folders.flatMap((folder) => loader.variablesAt(join(folder, "host_vars", name), true));
      const all = [...layersOf(own), ...layersOf(top), ...written, ...added, ...hostFiles];
      const layers = all.filter((layer) => layer.size > 0);
      const locked = all.map((layer) => loader.locked.get(layer) ?? this.loader.locked.get(layer)).find(Boolean);
      const groups = [...own, ...top].map((group) => group.name).filter((group) => group !== "all");
      return { name, span, groups: groups.sort(), layers, locked, added };
    };

    const hosts = new Map<string, InventoryHost>();
    for (const [name, host] of this.hosts) {
      this.ungrouped.hosts[host.groups.size > 0 ? "delete" : "add"](name);
      for (const group of top) group.hosts.add(name);
      hosts.set(name, describe(name, host, host.groups.size > 0 ? host.groups : [this.ungrouped]));
    }
    const roots = [...this.groups.values()].filter((group) => group.parents.size === 1 && !top.includes(group));
    const childrenOf = (group: Group): Iterable<Group> =>
      group === this.all ? [this.ungrouped, ...group.children, ...roots] : group.children;
    // As in Ansible: a group's own hosts, and then those of its descendants, level by level.
    const membersOf = (group: Group): string[] => {
      const family = new Set([group]);
      for (const each of family) for (const child of childrenOf(each)) family.add(child);
      return [...new Set([...family].flatMap((each) => [...each.hosts]))];
    };
    const { all } = this;
    return {
      hosts,
      groups: new Map([...this.groups].map(([name, group]) => [name, membersOf(group)])),
      unlisted: (name) => describe(name, unlisted(name), [all]),
      extend: ({ name, groups, added = [] }, more, vars) => {
        // The files that are read now are no part of the project's own report.
        loader = this.loader.fork();
        const direct = [...groups.filter((group) => group !== "ungrouped"), ...more].map((group) => this.group(group));
        const host = describe(
          name,
          this.hosts.get(name) ?? unlisted(name),
          [all, ...direct],
          vars ? [...added, vars] : added,
        );
        if (loader.diagnostics.failed) throw new Problems(loader.diagnostics.all);
        return host;
      },
    };
  }
}

function unlisted(name: string): Omit<Host, "groups"> {
  const span = whole({ path: "(implicit)", text: "" });
  return { span, layers: isLocalName(name) ? [new Map([["ansible_connection", new YamlNode("local", span)]])] : [] };
}

/** The groups and all of their ancestors. */
function lineage(groups: Iterable<Group>): Set<Group> {
  const found = new Set(groups);
  for (const group of found) for (const parent of group.parents) found.add(parent);
  return found;
}

function priority(group: Group): number {
  return Number(
    group.layers.findLast((layer) => layer.has("ansible_group_priority"))?.get("ansible_group_priority")?.value ?? 1,
  );
}
