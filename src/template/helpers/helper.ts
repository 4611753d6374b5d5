import { Problem } from "../../common/diagnostic.js";
import { MAX_VALUES } from "../../common/limits.js";
import { mapOf } from "../../common/maps.js";
import { suggest } from "../../common/nearest.js";
import { Numeral } from "../../common/numeral.js";
import type { Maybe, Value, ValueMap } from "../../common/value.js";
import {
  equal,
  hasUnknown,
  isMap,
  isMapping,
  keysOf,
  someLeaf,
  toText,
  typeName,
  Unknown,
  unknownFrom,
} from "../../common/value.js";
import { pairsOf } from "../../formats/python/values.js";
import type { Found, Scope } from "../scope.js";
import { defined, findMember } from "../scope.js";

/** A Handlebars helper, which is also a filter: `{{join xs ","}}` is `xs | join(",")`. */
export interface Helper {
  /**
   * Its arguments' names. `name?` may be left out. `name...` takes any number, and those after it go by name alone.
   * `**` takes any other name. In Jinja, a first argument called `text` is turned into text as Python does it.
   */
  readonly signature: string;
  /** An argument given by name is in its place in `args`, or in `named` if it has no place. */
  call(args: readonly (Found | undefined)[], caller: Caller, named: ValueMap): Value;
}

/** The template or condition that calls a helper. */
export interface Caller {
  readonly scope: Scope;
  readonly jinja: boolean;
  /** The call is in a branch that may not be taken, so it must not act. */
  readonly speculative: boolean;
  /** Runs the filter or test that has this name in the caller's language. */
  apply(via: "filter" | "test", name: string, args: readonly Found[], named?: ValueMap): Found;
  /** A seed for the next random draw. It is unknown until the run is real. */
  randomSeed(): Maybe<string>;
}

export type Helpers = Readonly<Record<string, Helper>>;

/** One that was left out stays undefined, for the body's default to fill. */
export function values(args: readonly (Found | undefined)[]): Value[] {
  return Array.from(args, (each) => (each === undefined ? each : defined(each)) as Value);
}

/** Each argument must be defined, and an unknown one makes the result unknown. */
export function scoped(signature: string, body: (args: Value[], caller: Caller, named: ValueMap) => Value): Helper {
  return {
    signature,
    call(found, caller, named) {
      const args = values(found);
      const inputs = [args, named];
      if (hasUnknown(inputs)) return unknownFrom(inputs);
      const result = body(args, caller, named);
      if (caller.scope.secrets.foundIn(inputs)) keepSecret(result, inputs, caller.scope);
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

/** A value with each lazy map in it read whole. */
export function expanded(value: Value): Value {
  if (Array.isArray(value)) return someLeaf(value, isMapping) ? value.map(expanded) : value;
  return isMapping(value) && someLeaf(value, isMapping)
    ? mapOf(pairsOf(value).map(([key, each]) => [key, expanded(each)]))
    : value;
}

/** Like `strict`, for a helper that reads all of its first argument, as one that writes JSON does. */
export function deep(signature: string, body: (...args: Value[]) => Value): Helper {
  const inner = strict(signature, body);
  return {
    signature,
    call: ([first = null, ...rest], caller, named) => inner.call([expanded(defined(first)), ...rest], caller, named),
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
  if (isMap(value)) return value;
  return isMapping(value) ? mapOf(pairsOf(value)) : wrong("a map", value);
}

export function asNumber(value: Value): number {
  if (value instanceof Numeral) return value.value;
  const numeric = typeof value === "number" || (typeof value === "string" && /^\s*[-+]?\d+(\.\d+)?\s*$/.test(value));
  return numeric ? Number(value) : wrong("a number", value);
}

/** The size of a list that is about to be made. */
export function limited(count: number): number {
  if (count > MAX_VALUES) throw new Problem("limit", "a list may have a million items at most");
  return count;
}

/** `a.b` inside an item. */
export function attributeOf(item: Value, path: Value): Found {
  return toText(path)
    .split(".")
    .reduce<Found>((owner, key) => findMember(owner, key, () => undefined), item);
}

export function keyedBy(attribute: Value): (item: Value) => Value {
  return (item) => (attribute === null ? item : defined(attributeOf(item, attribute)));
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

/** Each key of `table` lists several names. */
export function underEachName<T>(table: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(table).flatMap(([names, each]) => names.split(" ").map((name) => [name, each])),
  );
}
