import { Problem } from "../common/diagnostic.js";
import { LazyMap, member, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { BASIC_FACTS, FACT_NAMES, LACKING_FACTS } from "../host/probes/facts.js";
import type { HostScope } from "./scope.js";

/** Ansible's own variables that start with `ansible_`. Any other such name may be that of a network interface. */
const NO_FACT =
  /^(user$|host$|host_key|port$|pass|connection|become|ssh_(?!host_key_.*public)|su(do)?_|python_interpreter|private_key|timeout|shell|loop|index_var|limit|failed_|play|role|parent_|run_tags|skip_tags|check_mode|diff_mode|verbosity|version|forks|managed|config_file|search_path|group_priority|pipelining|remote_|collection_name|vault)/;

/** These facts name the operating system. No deploy changes them, so they count as part of the project. */
const OPERATING_SYSTEM = /^(distribution|os_family$|system$|architecture$|machine$|pkg_mgr$|service_mgr$)/;

function systemFact(scope: HostScope, name: string): Value | undefined {
  return scope.read(scope.sources.systemFact(name), OPERATING_SYSTEM.test(name) ? "project" : "environment");
}

/** What a module has reported of the host, under the name that it gave. */
function reported(scope: HostScope, name: string): Value | undefined {
  const value = member(scope.sources.tasks.loaded.hostFacts ?? {}, name);
  return value === undefined ? value : scope.read(value, "result");
}

function listedFacts({ sources }: HostScope): readonly string[] {
  return sources.run.project.ansible ? FACT_NAMES : BASIC_FACTS;
}

/** The fact that `ansible_facts` has under `name`. */
function factNamed(scope: HostScope, name: string): Value | undefined {
  const found = FACT_NAMES.includes(name)
    ? systemFact(scope, name)
    : (reported(scope, name) ?? reported(scope, `ansible_${name}`));
  if (found !== undefined || !scope.sources.run.project.ansible) return found;
  if (LACKING_FACTS.test(name))
    throw new Problem("unsupported", `tsdeploy does not read the fact "${name}"`, {
      hint: "register what a command says instead",
    });
  const interfaces = systemFact(scope, "interface_details") ?? null;
  return interfaces instanceof Unknown ? UNKNOWN : member(interfaces, name.replaceAll("-", "_"));
}

/** A fact as a variable of its own, such as `ansible_distribution`. These beat the inventory's variables. */
export function factVariable(scope: HostScope, name: string): Value | undefined {
  if (!name.startsWith("ansible_")) return reported(scope, name);
  if (listedFacts(scope).includes(name.slice(8))) return systemFact(scope, name.slice(8));
  // A host must not be able to say how it is reached.
  return NO_FACT.test(name.slice(8)) ? undefined : reported(scope, name);
}

/** A fact for a name that no variable has, such as `ansible_eth0`. */
export function unclaimedFact(scope: HostScope, name: string): Value | undefined {
  return name.startsWith("ansible_") && !NO_FACT.test(name.slice(8)) ? factNamed(scope, name.slice(8)) : undefined;
}

/** The value of `ansible_facts`. */
export function allFacts(scope: HostScope): LazyMap {
  const { tasks, run } = scope.sources;
  const names = (): string[] => {
    const more = Object.keys(tasks.loaded.hostFacts ?? {}).map((name) => name.replace(/^ansible_/, ""));
    return [...listedFacts(scope), ...more];
  };
  return new LazyMap(names, (name) => {
    const variable = FACT_NAMES.includes(name) ? `ansible_${name}` : name;
    const set = scope.read(tasks.facts.get(variable), tasks.dependencies.get(variable));
    return set ?? factNamed(scope, name) ?? (tasks.loaded.anything && run.project.ansible ? UNKNOWN : set);
  });
}
