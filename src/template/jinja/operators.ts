import { Problem } from "../../common/diagnostic.js";
import { float, integer } from "../../common/numeral.js";
import type { Value } from "../../common/value.js";
import { hasUnknown, LazyMap, OMIT, toText, truthy, typeName, Unknown, unknownFrom } from "../../common/value.js";
import { percentFormat } from "../../formats/python/format.js";
import { bigIntOf, isIn, isTuple, iterate, numberOf, order, same, str, tuple } from "../../formats/python/values.js";
import { asKey, dictOf } from "../helpers/data.js";
import { expanded, type Helper, type Helpers, limited, shallow, strict, values, wrong } from "../helpers/helper.js";
import { comparisons } from "../helpers/tests.js";
import { type Found, Undefined, UndefinedItem } from "../scope.js";
import { addTimes } from "./dates.js";

// Python's operators, which are stricter about types than the helpers of the same names, and tell 3.0 from 3.

/** `whole` is for two integers, and gives undefined where the result is a float all the same. */
function calculate(
  a: Value,
  b: Value,
  symbol: string,
  whole: (x: bigint, y: bigint) => bigint | undefined,
  any: (x: number, y: number) => number,
): Value {
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x === undefined || y === undefined)
    throw new Problem("type", `${symbol} cannot take ${typeName(a)} and ${typeName(b)}`, {
      hint: symbol === "+" ? 'join text with ~, or convert with "| int"' : 'convert with "| int"',
    });
  if (/[/%]/.test(symbol) ? y === 0 : symbol === "**" && x === 0 && y < 0)
    throw new Problem("type", "division by zero");
  const [left, right] = [bigIntOf(a), bigIntOf(b)];
  const exact = left === undefined || right === undefined ? undefined : whole(left, right);
  return exact === undefined ? float(any(x, y)) : integer(exact);
}

export function add(a: Value, b: Value): Value {
  if (typeof a === "string" && typeof b === "string") return a + b;
  if (Array.isArray(a) && Array.isArray(b)) {
    limited(a.length + b.length);
    return isTuple(a) ? tuple([...a, ...b]) : [...a, ...b];
  }
  return (
    addTimes(a, b, 1) ??
    calculate(
      a,
      b,
      "+",
      (x, y) => x + y,
      (x, y) => x + y,
    )
  );
}

function multiply(a: Value, b: Value): Value {
  const [subject, count] = bigIntOf(b) === undefined ? [b, bigIntOf(a)] : [a, bigIntOf(b)];
  const times = Math.max(Number(count), 0);
  if (count !== undefined && typeof subject === "string") return subject.repeat(times);
  if (count === undefined || !Array.isArray(subject))
    return calculate(
      a,
      b,
      "*",
      (x, y) => x * y,
      (x, y) => x * y,
    );
  return Array.from({ length: limited(subject.length * times) }, (_, index) => subject[index % subject.length] ?? null);
}

const remainder = (x: bigint, y: bigint): bigint => ((x % y) + y) % y;
const floatRemainder = (x: number, y: number): number =>
  x % y === 0 ? 0 * Math.sign(y) : x % y < 0 === y < 0 ? x % y : (x % y) + y;

function power(x: bigint, y: bigint): bigint | undefined {
  if (Number(y) * x.toString(2).length > 100_000) throw new Problem("limit", "this number is too large");
  return y < 0n ? undefined : x ** y;
}

function slice(subject: Value, ...bounds: Value[]): Value {
  const items =
    typeof subject === "string" || Array.isArray(subject) ? iterate(subject) : wrong("a list or a string", subject);
  const [start, stop, step = 1] = bounds.map((bound) =>
    bound === null ? undefined : Number(bigIntOf(bound) ?? wrong("a whole number", bound)),
  );
  if (step === 0) throw new Problem("type", "a slice's step cannot be 0");
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const clamp = (at: number): number => Math.min(Math.max(at < 0 ? at + items.length : at, lowest), highest);
  const [from, to] = [
    start === undefined ? (step > 0 ? lowest : highest) : clamp(start),
    stop === undefined ? (step > 0 ? highest : lowest) : clamp(stop),
  ];
  const part = Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => items[from + index * step] ?? null);
  return typeof subject === "string" ? part.join("") : isTuple(subject) ? tuple(part) : part;
}

/** Text from several values. What is known of it shows in a plan. */
export function concatenate(items: Value[], separator = ""): Value {
  if (items.includes(OMIT))
    throw new Problem("type", "omit can stand only for a whole value, and here it is part of a text");
  const all = items.map(expanded);
  const text = all.map(str).join(separator);
  return hasUnknown(all) ? unknownFrom(all, text) : text;
}

/** A list or a map may hold what is undefined, as long as nothing reads that. */
function items(args: readonly (Found | undefined)[]): Value[] {
  return args.map((each) => (each instanceof Undefined ? new UndefinedItem(each) : (each ?? null)));
}

const sum = strict("a b", add);
const membership = strict("whole part", (whole, part) => isIn(part, whole));
const COMPARISONS = comparisons(order, same);

const contains: Helper = {
  signature: "whole part",
  call(args, caller, named) {
    const [whole, part = null] = values(args);
    if (!(whole instanceof LazyMap) || part instanceof Unknown) return membership.call(args, caller, named);
    const found = whole.get(toText(part));
    return found instanceof Unknown ? unknownFrom(found) : found !== undefined;
  },
};

export const OPERATORS: Helpers = {
  array: { signature: "items...", call: items },
  tuple: { signature: "items...", call: (args) => tuple(items(args)) },
  dict: { signature: "keys_and_values...", call: (args) => dictOf(items(args), asKey) },
  not: shallow("value", (value) => !truthy(value)),
  concat: { signature: "a b", call: (args) => concatenate(values(args)) },
  contains,
  slice: strict("items start stop step?", slice),
  add: {
    signature: "a b",
    call(args, caller, named) {
      const [a = null, b = null] = values(args);
      // These do not look at their parts, so a plan can still show those that it knows.
      if (Array.isArray(a) && Array.isArray(b)) return add(a, b);
      return typeof a === "string" && b instanceof Unknown ? concatenate([a, b]) : sum.call(args, caller, named);
    },
  },
  sub: strict(
    "a b",
    (a, b) =>
      addTimes(a, b, -1) ??
      calculate(
        a,
        b,
        "-",
        (x, y) => x - y,
        (x, y) => x - y,
      ),
  ),
  mul: strict("a b", multiply),
  div: strict("a b", (a, b) =>
    calculate(
      a,
      b,
      "/",
      () => undefined,
      (x, y) => x / y,
    ),
  ),
  floordiv: strict("a b", (a, b) =>
    calculate(
      a,
      b,
      "//",
      (x, y) => (x - remainder(x, y)) / y,
      (x, y) => (x === 0 ? x / y : Math.round((x - floatRemainder(x, y)) / y) + 0),
    ),
  ),
  mod: strict("a b", (a, b) =>
    typeof a === "string" ? percentFormat(a, b) : calculate(a, b, "%", remainder, floatRemainder),
  ),
  pow: strict("a b", (a, b) => calculate(a, b, "**", power, (x, y) => x ** y)),
  negate: strict("a", (a) =>
    calculate(
      a,
      0,
      "-",
      (x) => -x,
      (x) => -x,
    ),
  ),
  plus: strict("a", (a) =>
    calculate(
      a,
      0,
      "+",
      (x) => x,
      (x) => x,
    ),
  ),
  ...Object.fromEntries(
    ["eq", "ne", "lt", "le", "gt", "ge"].map((name) => [name, strict("a b", COMPARISONS[name] as typeof same)]),
  ),
};
