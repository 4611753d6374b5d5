import { mapValues } from "../common/maps.js";
import { LazyMap, OMIT, type Value } from "../common/value.js";
import { isLocalName } from "../project/host-names.js";
import type { Role } from "../project/model.js";
import { evaluate } from "../template/template.js";
import { allFacts } from "./host-facts.js";
import type { BatchHosts, HostScope } from "./scope.js";

type Table = Readonly<Record<string, (scope: HostScope) => Value | undefined>>;

/** The variables that only `-e` and parameters can beat. */
export const MAGIC: Table = {
  inventory_hostname: ({ sources }) => sources.host.name,
  inventory_hostname_short: ({ sources }) => sources.host.name.replace(/\..*/, ""),
  group_names: ({ inventory }) => [...inventory.groups],
  groups: ({ sources }) => sources.run.inventory.groups,
  hostvars: hostvars,
  ansible_facts: allFacts,
  ansible_play_hosts_all: inPlay(),
  playbook_dir: ({ sources, play }) => play?.base.folders[0] ?? sources.run.project.searchPath[0],
  role_name: ({ where }) => where.role?.name,
  role_path: ({ where }) => where.role?.folder,
  omit: () => OMIT,
};

/** Which hosts a play has depends on `--limit`, and on which hosts have failed. */
function inPlay(which?: keyof BatchHosts): Table[string] {
  return (scope) => {
    const { play, sources } = scope;
    const hosts = play && ((which && sources.batchHosts?.[which]) ?? sources.run.selection.hostsOf(play));
    return hosts && scope.read([...hosts], "environment");
  };
}

/** The built-in variables that any other variable of the same name beats. */
export const FALLBACKS: Table = {
  ansible_host: ({ sources }) => sources.host.name,
  ansible_managed: () => "Ansible managed",
  // A plan shows what apply will do, so no task may tell the two apart.
  ansible_check_mode: () => false,
  ansible_play_name: ({ play }) => play?.name,
  ansible_play_hosts: inPlay("hosts"),
  ansible_play_batch: inPlay("batch"),
  ansible_role_name: ({ where }) => where.role?.name,
  ansible_run_tags: ({ sources }) => [...(sources.run.selection.options.tags ?? ["all"])],
  ansible_skip_tags: ({ sources }) => [...(sources.run.selection.options.skipTags ?? [])],
  inventory_dir: ({ sources }) => sources.run.controller.inventoryFolder,
  inventory_file: ({ sources }) => sources.run.project.inventoryPath,
  ansible_user: (scope) => {
    const { login, project } = scope.sources.run;
    const keyword = (scope.where.settings ?? scope.play?.base.settings)?.get("remote_user");
    return (keyword && evaluate(keyword.value, scope)) ?? login.user ?? project.config.text("remote_user");
  },
  ...inAnsibleMode({
    ansible_connection: ({ where }) => (where.settings?.get("connection")?.value === "local" ? "local" : "ssh"),
    ansible_verbosity: ({ sources }) => sources.run.login.verbosity ?? 0,
    ansible_config_file: ({ sources }) => sources.run.project.config.path ?? null,
    ansible_forks: ({ sources }) => sources.run.project.config.listed("DEFAULT_FORKS"),
    ansible_inventory_sources: ({ sources }) => [sources.run.project.inventoryPath],
    ansible_diff_mode: () => false,
    ansible_version: () => ({ full: "2.19.0", major: 2, minor: 19, revision: 0, string: "2.19.0" }),
    ansible_limit: (scope) => scope.read(scope.sources.run.selection.options.limit, "environment"),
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
  return mapValues(
    table,
    (read) => (scope: HostScope) => (scope.sources.run.project.ansible ? read(scope) : undefined),
  );
}

function roleNames({ play }: HostScope): Value | undefined {
  return play?.roles.map(({ name }) => name);
}

/** Nearest first. Undefined for a role that no other has brought in. */
function parentsOf(role: Role | undefined): Role[] | undefined {
  return role?.parent && [role.parent, ...(parentsOf(role.parent) ?? [])];
}

function hostvars(scope: HostScope): LazyMap {
  const { run, host, peerVariable } = scope.sources;
  const { hosts } = run.inventory.current;
  const variablesOf = (name: string): LazyMap =>
    new LazyMap(
      () => {
        const other = run.inventory.host(name);
        return [
          ...new Set([...other.inventory.layers, other.exportersIn(undefined)].flatMap((each) => [...each.keys()])),
        ];
      },
      (key) => {
        if (name === host.name) return scope.within(undefined).get(key);
        const { value, dependsOn } = peerVariable(name, key);
        return scope.read(value, dependsOn);
      },
    );
  return new LazyMap(
    () => [...hosts.keys()],
    (name) => (hosts.has(name) || isLocalName(name) ? variablesOf(name) : undefined),
  );
}
