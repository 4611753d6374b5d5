import { mapValues } from "../common/maps.js";
import { type Maybe, UNKNOWN, Unknown, type Value, type ValueMap } from "../common/value.js";
import type { InventoryHost, Layer } from "../project/model.js";
import { type Dependency, strongest } from "./dependency.js";

/** The variables that a host's tasks have loaded from files, groups and modules. */
export interface LoadedVariables {
  /** From `include_vars`. */
  readonly included?: Layer;
  /** From `vars_files`. They last for one play. */
  readonly playVars?: Layer;
  /** From roles that were included with `public`. They last for one play. */
  readonly roleVars?: Layer;
  readonly roleDefaults?: Layer;
  /** What modules have reported for `ansible_facts`. */
  readonly hostFacts?: ValueMap;
  /** The host with the groups that it has joined. It counts for as long as the run's inventory has the host as `before`. */
  readonly regrouped?: { readonly before: InventoryHost; readonly after: InventoryHost };
  /** Some include cannot be read yet, so any name may turn out to be defined. */
  readonly anything?: boolean;
}

/** The variables that a host's tasks have set so far. */
export class TaskVariables {
  /** From `register` and `set_fact`. */
  facts = new Map<string, Value>();
  /** For each name that depends on more than the project, whether or not it has a value. */
  dependencies = new Map<string, Dependency>();
  /** The names that skipped tasks would have set. */
  unset = new Set<string>();
  loaded: LoadedVariables = {};

  set(name: string, value: Value, dependsOn?: Dependency): void {
    this.facts.set(name, value);
    this.unset.delete(name);
    if (dependsOn) this.dependOn([name], dependsOn);
  }

  dependOn(names: Iterable<string>, dependency: Dependency): void {
    for (const name of names) this.dependencies.set(name, strongest(this.dependencies.get(name), dependency));
  }

  /** A task that would set these names does not run. Their other values, or their absence, depend on why it does not. */
  skip(names: readonly string[], why: Dependency): void {
    this.dependOn(names, why);
    for (const name of names) this.unset.add(name);
  }

  load(more: LoadedVariables): void {
    this.loaded = { ...this.loaded, ...more };
  }

  /** `facts` is unknown if even the names are. With `conditional`, the task that reports them may not run. */
  addHostFacts(facts: Maybe<ValueMap> | undefined, conditional: boolean): void {
    if (facts instanceof Unknown) this.load({ anything: true });
    else if (facts)
      this.load({
        hostFacts: { ...this.loaded.hostFacts, ...(conditional ? mapValues(facts, () => UNKNOWN) : facts) },
      });
  }

  beginPlay(): void {
    this.load({ playVars: undefined, roleVars: undefined, roleDefaults: undefined });
  }
}
