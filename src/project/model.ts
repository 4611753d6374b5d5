import type { Diagnostic } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { Condition } from "../template/condition.js";
import type { Validator } from "./schema.js";
import type { YamlNode } from "./yaml.js";

/** Variables of one precedence, each with the place where it was set. */
export type Layer = ReadonlyMap<string, YamlNode>;

export interface InventoryHost {
  readonly name: string;
  readonly span: Span;
  /** Sorted, and without `all`. */
  readonly groups: readonly string[];
  /** Lowest precedence first. */
  readonly layers: readonly Layer[];
}

export interface Inventory {
  readonly hosts: ReadonlyMap<string, InventoryHost>;
  readonly groups: ReadonlyMap<string, readonly string[]>;
}

/** The keywords that pass from a play, a role or an import down to each task. */
export interface Inherited {
  readonly when: readonly Condition[];
  readonly tags: readonly string[];
  readonly become?: YamlNode;
  readonly becomeUser?: YamlNode;
  readonly vars: Layer;
  readonly role?: Role;
}

/** A module or a kind of check, with its arguments as written. */
export interface Action {
  /** The name of its schema, which is the same for all of its aliases. */
  readonly schema: string;
  /** For messages: "the module file". */
  readonly subject: string;
  readonly args: YamlNode;
  /** The arguments that are expressions and not templates, such as `that`. */
  readonly expressions: ReadonlyMap<string, readonly Condition[]>;
}

export interface Loop {
  readonly items: YamlNode;
  /** `with_items` flattens one level. */
  readonly flatten: boolean;
  readonly variable: string;
  readonly index?: string;
  readonly label?: YamlNode;
}

export interface Task extends Inherited {
  readonly kind: "task";
  /** Stays the same from run to run, as long as its role and its name do. */
  readonly id: string;
  readonly name: YamlNode;
  readonly action: Action;
  readonly loop?: Loop;
  readonly register?: string;
  readonly notify: readonly YamlNode[];
  /** For a handler, the names beside its own that it answers to. */
  readonly listen: readonly string[];
  readonly changedWhen: readonly Condition[];
  readonly failedWhen: readonly Condition[];
  readonly ignoreErrors: boolean;
}

/** A point where handlers run and services start: for these roles, or for everything. */
export interface Flush {
  readonly kind: "flush";
  readonly roles?: ReadonlySet<Role>;
}

export interface Check extends Inherited {
  readonly name?: YamlNode;
  readonly action: Action;
  readonly timeout?: YamlNode;
}

/** One use of a role in a play. */
export interface Role {
  readonly name: string;
  readonly folder: string;
  /** Where the play, or another role, names it. */
  readonly span: Span;
  readonly when: readonly Condition[];
  readonly tags: readonly string[];
  readonly defaults: Layer;
  readonly vars: Layer;
  readonly params: Layer;
  readonly exports: Layer;
  readonly requires: readonly YamlNode[];
  readonly schema?: Validator;
  /** False: its changes stay, whatever happens to the run. */
  readonly rollback: boolean;
}

export interface Play {
  readonly name: string;
  /** The inventory hosts that it matches, before any `--limit`. */
  readonly hosts: readonly string[];
  readonly vars: Layer;
  /** Every role's defaults, and every role's vars: Ansible shows them to the whole play. */
  readonly roleDefaults: Layer;
  readonly roleVars: Layer;
  readonly become?: YamlNode;
  /** In the order in which they run. */
  readonly roles: readonly Role[];
  readonly steps: readonly (Task | Flush)[];
  readonly handlers: readonly Task[];
  readonly checks: readonly Check[];
  /** The sizes of its batches, each a count or a percentage. The last is repeated. */
  readonly serial: readonly YamlNode[];
  readonly maxFailPercentage?: YamlNode;
  readonly anyErrorsFatal?: YamlNode;
}

export interface Project {
  readonly root: string;
  /** The stack, where `tsdeploy_stack` does not name one. */
  readonly stack: string;
  /** Where a relative `src` is looked for, after the task's own role. */
  readonly searchPath: readonly string[];
  readonly inventory: Inventory;
  readonly plays: readonly Play[];
  readonly extraVars: Layer;
  /** It runs on sandbox hosts, and never on the inventory's own. */
  readonly sandbox: boolean;
  /** What reading it found. It is fit to run only if none is an error. */
  readonly diagnostics: readonly Diagnostic[];
  /** Every file could be read, so a name that is undefined really is. */
  readonly whole: boolean;
}

/** Later layers win. */
export function merge(...layers: (Layer | undefined)[]): Layer {
  return new Map(layers.flatMap((layer) => [...(layer ?? [])]));
}
