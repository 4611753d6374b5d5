import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import { equal, toBoolean, toText, truthy, Unknown, unknownFrom } from "../../common/value.js";
import { defined, Undefined } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import { asList, asNumber, choose, compare, contains, shallow, strict, values } from "./helper.js";
import { passes } from "./tests.js";

/** `and` and `or`: one deciding operand settles it, even beside an unknown. */
function logic(deciding: boolean): Helper {
  return {
    signature: "a b more...",
    call(args) {
      let result: Value = !deciding;
      for (const arg of args) {
        // What follows an unknown operand may be guarded by it.
        const value: Value = result instanceof Unknown && arg instanceof Undefined ? result : defined(arg ?? null);
        if (value instanceof Unknown) result = unknownFrom(null);
        else if (truthy(value) === deciding) return deciding;
      }
      return result;
    },
  };
}

function divisor(value: Value): number {
  if (asNumber(value) === 0) throw new Problem("type", "division by zero");
  return asNumber(value);
}

function add(a: Value, b: Value): Value {
  if (Array.isArray(a)) return [...a, ...asList(b)];
  return typeof a === "string" && typeof b === "string" ? a + b : asNumber(a) + asNumber(b);
}

function numeric(value: Value): number | undefined {
  const number = Number(typeof value === "boolean" ? value : toText(value).trim() || "none");
  return Number.isNaN(number) ? undefined : number;
}

/** Python rounds a half to the even neighbour. */
function nearestEven(number: number): number {
  return Math.abs(number % 1) === 0.5 ? 2 * Math.round(number / 2) : Math.round(number);
}

const fallback: Helper = {
  signature: "value default_value boolean?",
  call([value = null, otherwise = null, orFalsy = false]) {
    if (value instanceof Undefined) return defined(otherwise);
    return orFalsy === true && !truthy(value) ? defined(otherwise) : value;
  },
};

/** Gaps, logic and numbers. */
export const logicHelpers: Helpers = {
  default: fallback,
  d: fallback,
  defined: { signature: "value", call: ([value]) => !(value instanceof Undefined) },
  mandatory: { signature: "value", call: ([value = null]) => defined(value) },
  ternary: {
    signature: "test true_val false_val",
    call: ([test = null, yes = null, no = null]) =>
      test instanceof Unknown ? unknownFrom(test) : defined(truthy(defined(test)) ? yes : no),
  },
  and: logic(false),
  or: logic(true),
  not: shallow("value", (value) => !truthy(value)),
  eq: strict("a b", equal),
  ne: strict("a b", (a, b) => !equal(a, b)),
  lt: strict("a b", (a, b) => compare(a, b) < 0),
  le: strict("a b", (a, b) => compare(a, b) <= 0),
  gt: strict("a b", (a, b) => compare(a, b) > 0),
  ge: strict("a b", (a, b) => compare(a, b) >= 0),
  contains: strict("whole part", contains),
  is: {
    signature: "value test arguments...",
    call: ([value = null, test = null, ...args]) => passes(value, toText(defined(test)), values(args)),
  },
  add: strict("a b", add),
  sub: strict("a b", (a, b) => asNumber(a) - asNumber(b)),
  mul: strict("a b", (a, b) => asNumber(a) * asNumber(b)),
  div: strict("a b", (a, b) => asNumber(a) / divisor(b)),
  floordiv: strict("a b", (a, b) => Math.floor(asNumber(a) / divisor(b))),
  mod: strict("a b", (a, b) => asNumber(a) - Math.floor(asNumber(a) / divisor(b)) * asNumber(b)),
  pow: strict("a b", (a, b) => asNumber(a) ** asNumber(b)),
  abs: strict("number", (number) => Math.abs(asNumber(number))),
  round: strict("number precision? method?", (number, precision = 0, method = "common") => {
    const scale = 10 ** asNumber(precision);
    return (
      choose(method, { common: nearestEven, ceil: Math.ceil, floor: Math.floor }, "method")(asNumber(number) * scale) /
      scale
    );
  }),
  bool: strict("value", (value) => toBoolean(value) ?? false),
  int: strict("value default?", (value, otherwise = 0) =>
    numeric(value) === undefined ? otherwise : Math.trunc(numeric(value) ?? 0) || 0,
  ),
  float: strict("value default?", (value, otherwise = 0) => numeric(value) ?? otherwise),
};
