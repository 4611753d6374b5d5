import type { Stats } from "node:fs";
import type { Details } from "../common/diagnostic.js";
import { Problem } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { keysOf, LazyMap, type Maybe, member, typeName, type Value, type ValueMap } from "../common/value.js";
import type { JinjaSettings } from "./jinja/settings.js";
import type { Secrets } from "./secrets.js";
import type { Body } from "./syntax.js";

const WHERE_TO_DEFINE = "set it in the inventory, in the role's defaults or with -e, or give a fallback with default";

/** The questions that a template may put to its host. */
export interface HostLookups {
  gid(group: string): Maybe<number>;
  uid(user: string): Maybe<number>;
  password(name: string): Maybe<string>;
}

/** The template that is being evaluated. Those that it includes have its settings. */
export interface Rendered {
  readonly span: Span;
  readonly settings?: Partial<JinjaSettings>;
}

/** The controller's files, as a task finds them. */
export interface FileLookups {
  text(path: string): string;
  /** A template's value, with `locals` as more variables. */
  render(path: string, locals?: ValueMap, settings?: Partial<JinjaSettings>): Value;
  /** The first of the templates that exists, for a tag in `from`. `written` says that its name is written out there. */
  include(names: readonly string[], written: boolean, from: Rendered): Body | undefined;
  glob(pattern: string): string[];
  /** All that is below a folder, as the lookup `filetree` describes it. */
  entries(folder: string): ValueMap[];
  /** Its whole path, if there is such a file. */
  locate(path: string): string | undefined;
}

/** The controller's environment and file system, outside the project. */
export interface LocalSystem {
  variable(name: string): string | undefined;
  home(): string;
  /** Links are followed as far as the path exists. */
  realPath(path: string): string;
  read(path: string): Buffer;
  /** Undefined if nothing is at the path, or if it cannot be looked at. */
  stat(path: string, follow?: boolean): Stats | undefined;
}

/** What else a template may ask of the controller. Only a real run acts, so until then some answers are unknown. */
export interface ControllerLookups {
  /** When the run began. */
  readonly now: Date;
  readonly system: LocalSystem;
  /** What a shell command prints. It runs once in a run, and not before `needed`. */
  output(command: string, needed: boolean): Maybe<string>;
  /** A seed that is random, and the same whenever this task asks for `draw` during one run. */
  randomSeed(draw: string): Maybe<string>;
  /** The file of the `password` lookup. It is written only in a run that has random seeds. */
  passwordFile(path: string): { readonly content: string | undefined; write(content: string): void };
  /** One of Ansible's settings, by the name that `ansible-config` lists. Undefined for one that is not read. */
  setting(name: string): Value | undefined;
  /** The inventory's hosts that match a pattern. */
  hosts(pattern: string): string[];
  /** The project's own Python file that defines this name, if there is one. */
  pluginFile(kind: "filter" | "test" | "lookup", name: string): string | undefined;
}

/** A map of variables in which some entry is undefined, or refers to the map. Reading that entry is the error. */
export class PartialMap extends LazyMap {}

/** What a template or a condition is evaluated in. */
export interface Scope {
  get(name: string): Value | undefined;
  /** A list or a map that `get` refuses, with each map in it as a PartialMap. */
  partial?(name: string): Value | undefined;
  names(): string[];
  /** Where a name comes from, if that would help someone who misspelt it. */
  explain(name: string): string | undefined;
  readonly host: HostLookups;
  readonly files: FileLookups;
  readonly controller: ControllerLookups;
  readonly secrets: Secrets;
}

export class UndefinedName extends Problem {
  constructor(
    readonly variable: string,
    message: string,
    span: Span | undefined,
    hint: string | undefined,
  ) {
    super("undefined", message, { span, hint });
  }

  override with(defaults: Details): Problem {
    return new UndefinedName(
      this.variable,
      this.message,
      this.details.span ?? defaults.span,
      this.details.hint ?? defaults.hint,
    );
  }
}

/** A name with no value. `default` and `defined` accept one; anywhere else it is an error. */
export class Undefined {
  constructor(
    readonly problem: () => Problem,
    /** It is a key that a map lacks, rather than a variable that does not exist. */
    readonly isKey: boolean = false,
  ) {}
}

export type Found = Value | Undefined;

/**
 * Stands in a list of Jinja's for an item that is undefined, as after `map(attribute=...)`. A later `select("defined")`
 * or `map("default")` can deal with it, and any other use is the error.
 */
export class UndefinedItem extends PartialMap {
  constructor(readonly found: Undefined) {
    const fail = (): never => {
      throw found.problem();
    };
    super(fail, fail);
  }
}

/** An item of a list, as a name that stands for it would be found. */
export function asFound(item: Found): Found {
  return item instanceof UndefinedItem ? item.found : item;
}

export function defined(found: Found): Value {
  if (found instanceof UndefinedItem) throw found.found.problem();
  if (found instanceof Undefined) throw found.problem();
  return found;
}

/** A variable whose own value uses an undefined name counts as undefined. */
function catching(read: () => Value | undefined): Found | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof UndefinedName) return new Undefined(() => error);
    throw error;
  }
}

export function findVariable(
  scope: Scope,
  name: string,
  span: () => Span | undefined,
  locals: () => string[] = () => [],
): Found {
  const value = catching(() => scope.get(name));
  if (value !== undefined) return value;
  return new Undefined(() => {
    const near = nearest(name, [...locals(), ...scope.names()]);
    const hint = scope.explain(near ?? name) ?? (near ? `did you mean "${near}"?` : WHERE_TO_DEFINE);
    return new UndefinedName(name, `"${name}" is not defined`, span(), hint);
  });
}

export function findMember(owner: Found, key: string, span: () => Span | undefined): Found {
  if (owner instanceof Undefined) return owner;
  const value = catching(() => member(owner, key));
  if (value !== undefined) return asFound(value);
  return new Undefined(() => {
    const hint = missingKeyHint(key, owner);
    return new UndefinedName(key, `"${key}" is not defined here`, span(), hint);
  }, true);
}

/** What to do about a key that a value lacks. */
function missingKeyHint(key: string, owner: Value): string {
  const keys = keysOf(owner);
  const near = nearest(key, keys);
  if (near !== undefined) return `did you mean "${near}"?`;
  const kind = typeName(owner);
  if (kind !== typeName({}))
    return `it is looked up in ${kind} that has no such entry; check that value, or use default`;
  const present = keys.length > 0 && keys.length <= 40 ? `, only ${keys.join(", ")}` : "";
  return `the map has no such key${present}; add "${key}" to the map, or give a fallback with default`;
}
