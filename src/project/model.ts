import type { Diagnostic, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { ValueMap } from "../common/value.js";
import type { Condition } from "../template/condition.js";
import type { AnsibleConfig } from "./ansible/config.js";
import type { AnsibleContent } from "./ansible/content.js";
import type { Keyring } from "./keyring.js";
import type { Validator } from "./schema.js";
import type { Sources } from "./sources.js";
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
  /** Some of its variables are in a vault that no password opens. That matters only if it is used. */
  readonly locked?: Problem;
  /** The variables that `add_host` has given it, oldest first. They are among its layers too. */
  readonly added?: readonly Layer[];
}

export interface Inventory {
  readonly hosts: ReadonlyMap<string, InventoryHost>;
  /** A host that it does not list, such as localhost: it has the variables of `all`, and its own `host_vars`. */
  unlisted(name: string): InventoryHost;
  /** A host as it is once it has joined more groups, and has got more variables. */
  extend(host: InventoryHost, groups: readonly string[], vars?: Layer): InventoryHost;
  readonly groups: ReadonlyMap<string, readonly string[]>;
}

/** The keywords that pass from a play, a role, a block or an import down to each task. */
export interface Inherited {
  readonly when: readonly Condition[];
  readonly tags: readonly string[];
  /** The tags that it has through each later mention of its role. Any one mention can select it. */
  otherTags?: readonly (readonly string[])[];
  /** Those of which the nearest wins, such as `become` and `no_log`. */
  readonly settings: Layer;
  /** Outermost first. */
  readonly environment: readonly YamlNode[];
  readonly vars: Layer;
  /** The `vars` of the includes around it, which beat even `set_fact`. */
  readonly params: Layer;
  /** Where its `src` is looked for, nearest first. */
  readonly folders: readonly string[];
  readonly role?: Role;
  /** In Ansible mode: arguments by the name of their module, and where modules with short names are looked for. */
  readonly moduleDefaults?: Layer;
  readonly collections?: readonly string[];
}

/** The schema of an action that the user's Ansible runs. */
export const HANDOVER = "ansible/handover";

/** What Ansible has to know to run an action. */
export interface Handover {
  /** The module's name, as written. */
  readonly module: string;
  readonly collections: readonly string[];
  /** The entries of `module_defaults` that name a group of modules. Only Ansible knows which those are. */
  readonly groupDefaults: Layer;
  /** What our own module of that name could not take. With none, we have no such module. */
  readonly reasons: readonly Diagnostic[];
}

/** A module or a kind of check, with its arguments as written. */
export interface Action {
  /** The name of its schema, which is the same for all of its aliases. */
  readonly schema: string;
  /** For messages: "the module file". */
  readonly subject: string;
  readonly args: YamlNode;
  /** The same under the names that the task uses. Ansible's module may not know ours. */
  readonly asWritten?: YamlNode;
  /** Templates that each give a map of more arguments, weakest first. Those in `args` win. */
  readonly spreads?: readonly YamlNode[];
  /** For a module whose name is a template: that name, and the action that each value of it makes. */
  readonly chosen?: { readonly name: YamlNode; read(module: string): Action };
  /** It is there if Ansible may run the action. Ansible does where the schema is HANDOVER. */
  readonly handover?: Handover;
  /** The arguments that are expressions and not templates, such as `that`. */
  readonly expressions: ReadonlyMap<string, readonly Condition[]>;
}

export const LOOP_KEYWORDS: readonly string[] = [
  "loop",
  "with_list",
  "with_items",
  "with_dict",
  "with_nested",
  "with_subelements",
  "with_fileglob",
  "with_first_found",
];

export interface Loop {
  /** One of LOOP_KEYWORDS, or in Ansible mode `with_` and the name of any lookup. */
  readonly keyword: string;
  readonly items: YamlNode;
  readonly variable: string;
  readonly index?: string;
  readonly label?: YamlNode;
  /** Seconds between turns. */
  readonly pause?: YamlNode;
  /** `ansible_loop` is set. */
  readonly extended: boolean;
}

export interface Retry {
  /** With none, it is tried until it succeeds. */
  readonly until: readonly Condition[];
  readonly retries?: YamlNode;
  readonly delay?: YamlNode;
}

/** What an include brings. */
export interface Included {
  readonly steps: readonly TaskEntry[];
  /** The roles among those steps. */
  readonly roles: readonly LoadedRole[];
  readonly vars?: Layer;
  /** It is inside itself. */
  readonly recursive?: boolean;
}

/** Its file or role may have another name on each host, so it is read when the planner comes to it. */
export interface Include {
  readonly of: "tasks" | "role" | "vars";
  /** The file or folder that the arguments lead to. */
  locate(args: ValueMap): string | undefined;
  /** Gives the same for the same arguments, and throws what is wrong with the files. */
  open(args: ValueMap): Included;
  /** The arguments that it may turn out to have, as far as the files that exist can tell, by what they name. */
  candidates(): ReadonlyMap<string, ValueMap>;
}

export interface Task extends Inherited {
  readonly kind: "task";
  /** Stays the same from run to run, as long as its role and its name do. */
  readonly id: string;
  readonly name: YamlNode;
  readonly action: Action;
  readonly loop?: Loop;
  readonly register?: string;
  readonly retry?: Retry;
  /** For a handler of a role that was included in a loop: that turn's variables. */
  readonly bound?: ValueMap;
  readonly include?: Include;
  /** For a handler, the names beside its own that it answers to. */
  readonly listen: readonly string[];
  readonly changedWhen: readonly Condition[];
  readonly failedWhen: readonly Condition[];
}

/** A point where handlers run and services start: for these roles, or for everything. */
export interface Flush {
  readonly kind: "flush";
  readonly roles?: ReadonlySet<Role>;
}

/** A block with `rescue` or `always`. Any other is only its tasks. */
export interface Guarded {
  readonly kind: "block";
  readonly body: readonly TaskEntry[];
  readonly rescue: readonly TaskEntry[];
  readonly always: readonly TaskEntry[];
}

/** `meta`, where it has a condition or is more than a flush. */
export interface Meta extends Inherited {
  readonly kind: "meta";
  readonly does: "flush_handlers" | "end_host" | "end_role";
  readonly span: Span;
}

/** One entry of a list of tasks. */
export type TaskEntry = Task | Flush | Guarded | Meta;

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
  otherTags?: Inherited["otherTags"];
  readonly defaults: Layer;
  readonly vars: Layer;
  /** Its own files' alone, which the rest of the play sees too. */
  readonly shared: { readonly defaults: Layer; readonly vars: Layer };
  /** The `vars` where it is named. They are in `vars` too. */
  readonly given: Layer;
  readonly params: Layer;
  /** The variables of the import or include that names it. */
  readonly around: Pick<Inherited, "vars" | "params" | "folders">;
  /** The role whose task imports or includes it. */
  readonly parent?: Role;
  readonly dependencies: readonly Role[];
  readonly exports: Layer;
  readonly requires: readonly YamlNode[];
  /** Facts that it uses only in some cases, so they need no exporter. */
  readonly wants: readonly YamlNode[];
  readonly schema?: Validator;
  /** In Ansible mode, the `options` that its `meta/argument_specs.yml` has for this entry point. */
  readonly argumentSpec?: YamlNode;
  /** False: its changes stay, whatever happens to the run. */
  readonly rollback: boolean;
}

/** A role with all that it brings to a play. */
export interface LoadedRole {
  readonly role: Role;
  readonly dependencies: readonly LoadedRole[];
  /** The roles that its tasks import. */
  readonly imports: readonly LoadedRole[];
  readonly steps: readonly TaskEntry[];
  readonly handlers: readonly Task[];
  readonly checks: readonly Check[];
}

/** Whether `role`, or a role that brought it in, is among `roles`. */
export function isAmong(role: Role | undefined, roles: ReadonlySet<Role>): boolean {
  return role !== undefined && (roles.has(role) || isAmong(role.parent, roles));
}

/** An entry of `vars_prompt` that has no answer. */
export interface Prompt {
  readonly name: string;
  readonly question: string;
  readonly hidden: boolean;
  readonly confirm: boolean;
  /** It has a default. That is in `default` too, if it can be told without a host. */
  readonly optional: boolean;
  readonly default?: string;
  readonly span: Span;
}

export interface Play {
  readonly name: string;
  /** Its `hosts`, and where that is written. */
  readonly pattern: string;
  readonly span: Span;
  /** An earlier play has `add_host` or `group_by`. With "some", that also decides which of `hosts` are in this one. */
  readonly regrouped?: "some" | "new hosts";
  readonly prompts: readonly Prompt[];
  /** The inventory hosts that it matches, before any `--limit`. */
  readonly hosts: readonly string[];
  readonly vars: Layer;
  /** Every role's defaults, and every role's vars: Ansible shows them to the whole play. */
  readonly roleDefaults: Layer;
  readonly roleVars: Layer;
  /** The `vars_files` from the first whose name is a template on. Each is the names to try. */
  readonly varsFiles: readonly YamlNode[];
  /** What its tasks inherit. */
  readonly base: Inherited;
  /** In the order in which they run. */
  readonly roles: readonly Role[];
  readonly steps: readonly TaskEntry[];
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
  /** `tsdeploy.yml` has given that name. */
  readonly stackNamed: boolean;
  /** Where a relative `src` is looked for last: beside the playbook, and in the root. */
  readonly searchPath: readonly string[];
  readonly inventoryPath: string;
  readonly ansible: boolean;
  readonly config: AnsibleConfig;
  /** What `config` says, as the weakest variables. */
  readonly configVariables: Layer;
  readonly content: AnsibleContent;
  readonly sources: Sources;
  readonly vault: Keyring;
  /** Reads a file of variables whose name depends on the host. */
  variablesIn(path: string): Layer;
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
