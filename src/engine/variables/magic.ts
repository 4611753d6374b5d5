import type { Value } from "../../common/value.js";
import { LazyMap } from "../../common/value.js";
import { FACT_NAMES } from "../../host/probes/system.js";
import { isLocalName } from "../../project/host-names.js";
import { inventoryFolder } from "../../project/inventory.js";
import type { Company, Surroundings } from "./variables.js";
import { Variables } from "./variables.js";

type Table = Readonly<Record<string, (scope: Variables) => Value | undefined>>;

/** The variables that only `-e` and parameters can beat. */
export const MAGIC: Table = {
  inventory_hostname: ({ around }) => around.host.name,
  inventory_hostname_short: ({ around }) => around.host.name.replace(/\..*/, ""),
  group_names: ({ around }) => [...around.host.inventory.groups],
  groups: ({ around }) => around.run.groups,
  hostvars: ({ around }) => hostvars(around),
  ansible_facts: ({ around }) => {
    const names = (): string[] => [
      ...FACT_NAMES,
      ...[...around.facts.keys()].filter((name) => name.startsWith("getent_")),
    ];
    return new LazyMap(names, (name) =>
      FACT_NAMES.includes(name)
        ? (readFact(around, `ansible_${name}`) ?? around.systemFact(name))
        : readFact(around, name),
    );
  },
  ansible_play_hosts_all: ({ around, play }) => play && around.run.selection.hostsOf(play),
  playbook_dir: ({ around, play }) => play?.base.folders[0] ?? around.run.project.searchPath[0],
  role_name: ({ where }) => where.role?.name,
  role_path: ({ where }) => where.role?.folder,
  // An argument that is null counts as not given.
  omit: () => null,
};

function inPlay(which: keyof Company): Table[string] {
  return ({ around, play }) => play && [...(around.company?.[which] ?? around.run.selection.hostsOf(play))];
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
};

export function readFact(around: Surroundings, name: string): Value | undefined {
  around.onFact?.(name);
  return around.facts.get(name);
}

function hostvars(around: Surroundings): LazyMap {
  const { hosts } = around.run.project.inventory;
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
