import type { Frozen } from "../common/protected.js";
import type { Value, ValueMap } from "../common/value.js";
import type { Inherited, InventoryHost, Play } from "../project/model.js";
import type { YamlNode } from "../project/yaml.js";
import type { HostLookups, Scope } from "../template/scope.js";
import type { Dependency, Traced } from "./dependency.js";
import type { RunContext } from "./run-context.js";
import type { HostInfo } from "./run-inventory.js";
import type { TaskVariables } from "./task-variables.js";

/** The hosts that were still in the play when a batch began, and the hosts of that batch. */
export interface BatchHosts {
  readonly hosts: readonly string[];
  readonly batch: readonly string[];
}

/** Where one host's variables come from, beside the files of the project. */
export interface VariableSources {
  readonly run: RunContext;
  readonly host: HostInfo;
  readonly tasks: Frozen<TaskVariables>;
  readonly lookups: HostLookups;
  /** There is no connection, so no value was chosen by a host. */
  readonly offline: boolean;
  readonly batchHosts?: BatchHosts;
  /** What the loop variables were computed from. */
  readonly localsDependOn?: Dependency;
  /** The variables now being evaluated, outermost first. */
  readonly evaluating: { node: Pick<YamlNode, "value" | "span">; name: string; host: HostInfo }[];
  /** Whether the task may not run. Its lookups then start no program and write no file. */
  conditional?(): boolean;
  systemFact(name: string): Value | undefined;
  peerVariable(host: string, name: string): Traced<Value | undefined>;
  /** `Variables.trace` sets this. */
  onRead?(dependency: Dependency): void;
}

/** The task, check or role from which variables are seen. */
export type Placement = Partial<Pick<Inherited, "role" | "vars" | "params" | "folders" | "settings">>;

/** What magic variables, lookups and the trust checks need of `Variables`, which has the comments. */
export interface HostScope extends Scope {
  readonly sources: VariableSources;
  readonly play?: Play;
  readonly where: Placement;
  readonly locals: ValueMap;
  readonly inventory: InventoryHost;
  readonly folders: readonly string[];
  findFile(name: string, kind: "files" | "templates"): string;
  with(locals: ValueMap): HostScope;
  within(play: Play | undefined): HostScope;
  evaluate(name: string, node: Pick<YamlNode, "value" | "span">): Value;
  read<T>(value: T, dependsOn: Dependency | undefined): T;
}
