import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import type { Value, ValueMap } from "../../common/value.js";
import {
  equal,
  hasUnknown,
  isMap,
  keysOf,
  LazyMap,
  member,
  someLeaf,
  toText,
  typeName,
  Unknown,
  unknownFrom,
} from "../../common/value.js";
import type { Found, Scope } from "../scope.js";
import { defined } from "../scope.js";

/** A Handlebars helper, which is also a filter in conditions: `{{join xs ","}}` is `xs | join(",")`. */
export interface Helper {
  /** Its arguments' names. `name?` may be left out. `name...` takes any number, and those after it go by name alone. */
  readonly signature: string;
  /** An argument given by name is in its place in `args`, or in `named` if it has no place. */
  call(args: readonly (Found | undefined)[], scope: Scope, named: ValueMap): Value;
}

export type Helpers = Readonly<Record<string, Helper>>;

/** One that was left out stays undefined, for the body's default to fill. */
export function values(args: readonly (Found | undefined)[]): Value[] {
  return Array.from(args, (each) => (each === undefined ? each : defined(each)) as Value);
}

/** Each argument must be defined, and an unknown one makes the result unknown. */
export function scoped(signature: string, body: (args: Value[], scope: Scope, named: ValueMap) => Value): Helper {
  return {
    signature,
    call(found, scope, named) {
      const args = values(found);
      const inputs = [args, named];
      if (hasUnknown(inputs)) return unknownFrom(inputs);
      const result = body(args, scope, named);
      if (scope.secrets.foundIn(inputs)) keepSecret(result, inputs, scope);
      return result;
    },
  };
}

/** The usual kind: the same, for a body that needs only its arguments. */
export function strict(signature: string, body: (...args: Value[]) => Value): Helper {
  return scoped(signature, (args) => body(...args));
}

/** Text made from a secret is a secret, unless it was one of the inputs or still shows the original. */
function keepSecret(result: Value, inputs: Value, { secrets }: Scope): void {
  someLeaf(result, (leaf) => {
    if (typeof leaf === "string" && !secrets.foundIn(leaf) && !someLeaf(inputs, (arg) => arg === leaf))
      secrets.derive(leaf, inputs);
    return false;
  });
}

/** For helpers that only look at the outside of a value, which may have unknown parts. */
export function shallow(signature: string, body: (...args: Value[]) => Value): Helper {
  return {
    signature,
    call: (args) => (args[0] instanceof Unknown ? unknownFrom(args[0]) : body(...values(args))),
  };
}

export function ofText(body: (value: string) => Value): Helper {
  return strict("text", (value) => body(toText(value)));
}

export function wrong(wanted: string, value: Value): never {
  throw new Problem("type", `expected ${wanted}, but got ${typeName(value)}`);
}

export function asList(value: Value): Value[] {
  return Array.isArray(value) ? value : wrong("a list", value);
}

export function asMap(value: Value): ValueMap {
  if (value instanceof LazyMap)
    return Object.fromEntries(keysOf(value).map((key) => [key, member(value, key) ?? null]));
  return isMap(value) ? value : wrong("a map", value);
}

export function asNumber(value: Value): number {
  const numeric = typeof value === "number" || (typeof value === "string" && /^\s*[-+]?\d+(\.\d+)?\s*$/.test(value));
  return numeric ? Number(value) : wrong("a number", value);
}

export function compare(a: Value, b: Value): number {
  return typeof a === "string" && typeof b === "string" ? Number(a > b) - Number(a < b) : asNumber(a) - asNumber(b);
}

export function contains(whole: Value, part: Value): boolean {
  if (typeof whole === "string") return whole.includes(toText(part));
  if (Array.isArray(whole)) return whole.some((each) => equal(each, part));
  return typeof whole === "object" && whole
    ? keysOf(whole).includes(toText(part))
    : wrong("a list, map or string", whole);
}

/** One of a few words. */
export function choose<T>(word: Value, choices: Readonly<Record<string, T>>, what: string): T {
  const key = toText(word);
  if (Object.hasOwn(choices, key)) return choices[key] as T;
  throw new Problem("helper-arguments", `there is no ${what} "${key}"`, { hint: suggest(key, Object.keys(choices)) });
}
