import { mapValues } from "../common/maps.js";
import type { Value } from "../common/value.js";
import { LazyMap, OMIT } from "../common/value.js";
import { isLocalName } from "../project/host-names.js";
import { inventoryFolder } from "../project/inventory.js";
import type { Role } from "../project/model.js";
import { evaluate } from "../template/template.js";
import { allFacts } from "./host-facts.js";
import type { BatchHosts, VariableSources } from "./variables.js";
import { Variables } from "./variables.js";

type Table = Readonly<Record<string, (scope: Variables) => Value | undefined>>;

/** The variables that only `-e` and parameters can beat. */
export const MAGIC: Table = {
  inventory_hostname: ({ around }) => around.host.name,
  inventory_hostname_short: ({ around }) => around.host.name.replace(/\..*/, ""),
  group_names: ({ inventory }) => [...inventory.groups],
  groups: ({ around }) => around.run.groups,
  hostvars: ({ around }) => hostvars(around),
  ansible_facts: ({ around }) => allFacts(around),
  ansible_play_hosts_all: ({ around, play }) => play && around.run.selection.hostsOf(play),
  playbook_dir: ({ around, play }) => play?.base.folders[0] ?? around.run.project.searchPath[0],
  role_name: ({ where }) => where.role?.name,
  role_path: ({ where }) => where.role?.folder,
  omit: () => OMIT,
};

function inPlay(which: keyof BatchHosts): Table[string] {
  return ({ around, play }) => play && [...(around.batchHosts?.[which] ?? around.run.selection.hostsOf(play))];
}

/** Those that any variable of the same name beats. */
export const FALLBACKS: Table = {
  ansible_host: ({ around }) => around.host.name,
  ansible_managed: () => "Ansible managed",
  // A plan shows what apply will do, so no task may tell the two apart.
  ansible_check_mode: () => false,
  ansible_play_name: ({ play }) => play?.name,
  ansible_play_hosts: inPlay("hosts"),
  ansible_play_batch: inPlay("batch"),
  ansible_role_name: ({ where }) => where.role?.name,
  ansible_run_tags: ({ around }) => [...(around.run.selection.options.tags ?? ["all"])],
  ansible_skip_tags: ({ around }) => [...(around.run.selection.options.skipTags ?? [])],
  inventory_dir: ({ around }) => inventoryFolder(around.run.project.inventoryPath),
  inventory_file: ({ around }) => around.run.project.inventoryPath,
  ansible_user: (scope) => {
    const { login, project } = scope.around.run;
    const keyword = (scope.where.settings ?? scope.play?.base.settings)?.get("remote_user");
    return (keyword && evaluate(keyword.value, scope)) ?? login.user ?? project.config.text("remote_user");
  },
  ...inAnsibleMode({
    ansible_connection: ({ where }) => (where.settings?.get("connection")?.value === "local" ? "local" : "ssh"),
    ansible_verbosity: ({ around }) => around.run.login.verbosity ?? 0,
    ansible_config_file: ({ around }) => around.run.project.config.path ?? null,
    ansible_forks: ({ around }) => around.run.project.config.listed("DEFAULT_FORKS"),
    ansible_inventory_sources: ({ around }) => [around.run.project.inventoryPath],
    ansible_diff_mode: () => false,
    ansible_version: () => ({ full: "2.19.0", major: 2, minor: 19, revision: 0, string: "2.19.0" }),
    ansible_limit: ({ around }) => around.run.selection.options.limit,
    ansible_search_path: ({ folders }) => [...folders],
    ansible_playbook_python: () => "python3",
    ansible_play_role_names: roleNames,
    ansible_role_names: roleNames,
    role_names: roleNames,
    ansible_parent_role_names: ({ where }) => parentsOf(where.role)?.map(({ name }) => name),
    ansible_parent_role_paths: ({ where }) => parentsOf(where.role)?.map(({ folder }) => folder),
    play_hosts: inPlay("batch"),
    vars: (scope) =>
      new LazyMap(
        () => scope.names().filter((name) => name !== "vars"),
        (name) => scope.get(name),
      ),
  }),
};

function inAnsibleMode(table: Table): Table {
  return mapValues(table, (read) => (scope: Variables) => (scope.around.run.project.ansible ? read(scope) : undefined));
}

function roleNames({ play }: Variables): Value | undefined {
  return play?.roles.map(({ name }) => name);
}

/** Nearest first. Undefined for a role that no other has brought in. */
function parentsOf(role: Role | undefined): Role[] | undefined {
  return role?.parent && [role.parent, ...(parentsOf(role.parent) ?? [])];
}

function hostvars(around: VariableSources): LazyMap {
  const { hosts } = around.run.inventory;
  const variablesOf = (name: string): LazyMap =>
    new LazyMap(
      () => {
        const { inventory } = around.run.host(name);
        return [
          ...new Set(
            [...inventory.layers, around.run.host(name).exportersIn(undefined)].flatMap((layer) => [...layer.keys()]),
          ),
        ];
      },
      (key) => (name === around.host.name ? new Variables(around).get(key) : around.peerVariable(name, key)),
    );
  return new LazyMap(
    () => [...hosts.keys()],
    (name) => (hosts.has(name) || isLocalName(name) ? variablesOf(name) : undefined),
  );
}
