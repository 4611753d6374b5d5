import { dirname, join, resolve } from "node:path";
import { Diagnostics } from "../common/diagnostic.js";
import { AnsibleConfig, findConfig, type SettingName } from "./ansible/config.js";
import { check, validator } from "./schema.js";
import { kindOf, readText } from "./text-file.js";
import { parseYaml, type YamlNode } from "./yaml.js";

export interface LayoutOptions {
  /** The path of the inventory. In Ansible mode it may be several, or be left to `ansible.cfg`. */
  readonly inventory?: string | readonly string[];
  /** A path, or a name in the project's `playbooks/`. The default is `site`. */
  readonly playbook?: string;
  /** Read the project as Ansible does. `ansible: true` in its `tsdeploy.yml` says the same. */
  readonly ansible?: boolean;
  /** In Ansible mode, values that beat those of `ansible.cfg`. */
  readonly ansibleSettings?: Partial<Record<SettingName, string>>;
}

/** Where a project is, and how it is to be read. */
export interface Layout {
  readonly root: string;
  /** From `tsdeploy.yml`. */
  readonly stack?: string;
  readonly ansible: boolean;
  /** Outside Ansible mode, it is empty. */
  readonly config: AnsibleConfig;
  /** Each is a path. In Ansible mode it may also be a list of hosts, with commas. */
  readonly inventories: readonly string[];
  readonly diagnostics: Diagnostics;
}

export function findLayout(options: LayoutOptions): Layout {
  const diagnostics = new Diagnostics();
  const given = [options.inventory ?? []].flat();
  const [inventory] = given.filter((each) => !isHostList(each)).map((each) => resolve(each));
  const playbook =
    options.playbook !== undefined && kindOf(options.playbook) === "file" ? resolve(options.playbook) : undefined;
  const starts = [inventory, playbook].flatMap((path) => (path === undefined ? [] : dirname(path)));
  if (inventory === undefined) starts.push(process.cwd());

  const settingsIn = (folder: string): YamlNode | undefined =>
    readSettings(join(folder, "tsdeploy.yml"), [inventory, playbook], diagnostics);
  const marked = starts.map((start) => upwards(start, (folder) => settingsIn(folder) !== undefined)).find(Boolean);
  const settings = marked === undefined ? undefined : settingsIn(marked);
  const ansible = options.ansible === true || settings?.get("ansible")?.value === true;
  const configured = ansible
    ? starts
        .toReversed()
        .map((start) => upwards(start, (folder) => kindOf(join(folder, "ansible.cfg")) === "file"))
        .find(Boolean)
    : undefined;
  const first = starts[0] ?? process.cwd();
  const root =
    marked ??
    configured ??
    findRoot(first) ??
    (options.playbook === undefined ? first : dirname(resolve(options.playbook)));
  const config = ansible
    ? AnsibleConfig.read(findConfig(configured), options.ansibleSettings ?? {}, diagnostics)
    : new AnsibleConfig();
  const inventories =
    given.length > 0
      ? given.map((each) => (ansible && isHostList(each) ? each : resolve(each)))
      : (config.paths("inventory", ",") ?? []);
  const stack = settings?.get("stack")?.value;
  return { root, stack: stack === undefined ? undefined : String(stack), ansible, config, inventories, diagnostics };
}

/** `-i web1,web2` names hosts, and no file. */
export function isHostList(inventory: string): boolean {
  return inventory.includes(",") && !kindOf(inventory);
}

function upwards(folder: string, found: (folder: string) => boolean): string | undefined {
  if (found(folder)) return folder;
  return dirname(folder) === folder ? undefined : upwards(dirname(folder), found);
}

export function findRoot(start: string): string | undefined {
  const marks = (folder: string): boolean =>
    ["playbooks", "roles"].some((name) => kindOf(join(folder, name)) === "folder");
  return upwards(start, marks);
}

/** Undefined if there is no such file, or if it is a playbook, an inventory or variables that merely have its name. */
function readSettings(
  path: string,
  others: readonly (string | undefined)[],
  diagnostics: Diagnostics,
): YamlNode | undefined {
  if (kindOf(path) !== "file" || others.includes(path) || /\/(\w+_vars|vars|inventor\w+)\/[^/]*$/.test(path))
    return undefined;
  const node = diagnostics.attempt(() => parseYaml(readText(path), diagnostics, true));
  if (
    !node ||
    Array.isArray(node.value) ||
    [...node.entries.values()].some((each) => each.get("hosts") ?? each.get("children"))
  )
    return undefined;
  diagnostics.add(...check(validator("settings"), node.value, node, "tsdeploy.yml"));
  return node;
}
