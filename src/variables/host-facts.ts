import { Problem } from "../common/diagnostic.js";
import { LazyMap, member, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { BASIC_FACTS, FACT_NAMES, LACKING_FACTS } from "../host/probes/facts.js";
import type { VariableSources } from "./variables.js";

/** Ansible's own variables that start with `ansible_`. Any other such name may be that of a network interface. */
const NO_FACT =
  /^(user$|host$|host_key|port$|pass|connection|become|ssh_(?!host_key_.*public)|su(do)?_|python_interpreter|private_key|timeout|shell|loop|index_var|limit|failed_|play|role|parent_|run_tags|skip_tags|check_mode|diff_mode|verbosity|version|forks|managed|config_file|search_path|group_priority|pipelining|remote_|collection_name|vault)/;

export function readFact(around: VariableSources, name: string): Value | undefined {
  around.onFact?.(name);
  return around.facts.get(name);
}

/** What a module that Ansible ran has found out, under the name that it gave. */
function reported(around: VariableSources, name: string): Value | undefined {
  const value = member(around.loaded.hostFacts ?? {}, name);
  if (value !== undefined) around.onResult?.();
  return value;
}

/** The fact that `ansible_facts` has under `name`. */
function factNamed(around: VariableSources, name: string): Value | undefined {
  const found = FACT_NAMES.includes(name)
    ? around.systemFact(name)
    : (reported(around, name) ?? reported(around, `ansible_${name}`));
  if (found !== undefined || !around.run.project.ansible) return found;
  if (LACKING_FACTS.test(name))
    throw new Problem("unsupported", `tsdeploy does not read the fact "${name}"`, {
      hint: "register what a command says instead",
    });
  const interfaces = around.systemFact("interface_details") ?? null;
  return interfaces instanceof Unknown ? UNKNOWN : member(interfaces, name.replaceAll("-", "_"));
}

/** A fact as a variable of its own. These beat the inventory's variables. */
export function factVariable(around: VariableSources, name: string): Value | undefined {
  if (name.startsWith("ansible_") && (around.run.project.ansible ? FACT_NAMES : BASIC_FACTS).includes(name.slice(8)))
    return around.systemFact(name.slice(8));
  // A host must not be able to say how it is reached.
  return name.startsWith("ansible_") && NO_FACT.test(name.slice(8)) ? undefined : reported(around, name);
}

/** The same for a name that nothing else has, such as `ansible_eth0`. */
export function unclaimedFact(around: VariableSources, name: string): Value | undefined {
  const mayBeFact = name.startsWith("ansible_") && !NO_FACT.test(name.slice(8));
  return mayBeFact ? factNamed(around, name.slice(8)) : undefined;
}

export function allFacts(around: VariableSources): LazyMap {
  const names = (): string[] => [
    ...(around.run.project.ansible ? FACT_NAMES : BASIC_FACTS),
    ...[...around.facts.keys()].filter((name) => name.startsWith("getent_")),
    ...Object.keys(around.loaded.hostFacts ?? {}).map((name) => name.replace(/^ansible_/, "")),
  ];
  return new LazyMap(names, (name) => {
    const set = readFact(around, FACT_NAMES.includes(name) ? `ansible_${name}` : name);
    return set ?? factNamed(around, name) ?? (around.loaded.anything && around.run.project.ansible ? UNKNOWN : set);
  });
}
