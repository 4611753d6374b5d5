import type { Details } from "../common/diagnostic.js";
import { Problem } from "../common/diagnostic.js";
import { nearest, suggest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { keysOf, type Maybe, member, typeName, type Value } from "../common/value.js";
import type { Secrets } from "./secrets.js";

/** The questions that a template may put to its host. */
export interface HostLookups {
  gid(group: string): Maybe<number>;
  uid(user: string): Maybe<number>;
  password(name: string): Maybe<string>;
}

/** The controller's files, as a task finds them. */
export interface FileLookups {
  text(path: string): string;
  render(path: string): Maybe<string>;
  glob(pattern: string): string[];
  /** Its whole path, if there is such a file. */
  locate(path: string): string | undefined;
}

/** What a template or a condition is evaluated in. */
export interface Scope {
  get(name: string): Value | undefined;
  names(): string[];
  /** Where a name comes from, if that would help someone who misspelt it. */
  explain(name: string): string | undefined;
  readonly host: HostLookups;
  readonly files: FileLookups;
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

export function defined(found: Found): Value {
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
    const hint = scope.explain(near ?? name) ?? (near && `did you mean "${near}"?`);
    return new UndefinedName(name, `"${name}" is not defined`, span(), hint);
  });
}

export function findMember(owner: Found, key: string, span: () => Span | undefined): Found {
  if (owner instanceof Undefined) return owner;
  const value = catching(() => member(owner, key));
  if (value !== undefined) return value;
  return new Undefined(() => {
    const hint = suggest(key, keysOf(owner)) ?? `it is looked up in ${typeName(owner)} that has no such entry`;
    return new UndefinedName(key, `"${key}" is not defined here`, span(), hint);
  }, true);
}
