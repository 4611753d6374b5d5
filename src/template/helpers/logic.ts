import { Problem } from "../../common/diagnostic.js";
import { Numeral } from "../../common/numeral.js";
import type { Value } from "../../common/value.js";
import { equal, toBoolean, toText, truthy, Unknown, unknownFrom } from "../../common/value.js";
import { className } from "../../formats/python/values.js";
import { defined, Undefined } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import { compare, contains, shallow, strict, values } from "./helper.js";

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

const fallback: Helper = {
  signature: "value default_value? boolean?",
  call([value = null, otherwise = "", orFalsy = false]) {
    if (value instanceof Undefined) return defined(otherwise);
    return orFalsy === true && !truthy(value) ? defined(otherwise) : value;
  },
};

/** Gaps, logic and comparisons. */
export const logicHelpers: Helpers = {
  default: fallback,
  d: fallback,
  defined: { signature: "value", call: ([value]) => !(value instanceof Undefined) },
  mandatory: {
    signature: "value msg?",
    call([value = null, message], { jinja }) {
      if (!(value instanceof Undefined) || (message === undefined && !jinja)) return defined(value);
      const { message: why, details } = value.problem();
      throw new Problem("mandatory", message === undefined ? why : toText(defined(message)), details);
    },
  },
  ternary: {
    signature: "test true_val false_val none_val?",
    call: ([test = null, yes = null, no = null, none]) =>
      test instanceof Unknown
        ? unknownFrom(test)
        : defined(test === null ? (none ?? no) : truthy(defined(test)) ? yes : no),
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
    signature: "value test arguments... **",
    call: ([value = null, test = null, ...args], caller, named) =>
      defined(caller.apply("test", toText(defined(test)), [value, ...values(args)], named)),
  },
  bool: strict("value", (value) => toBoolean(value instanceof Numeral ? value.value : value) ?? false),
  type_debug: shallow("value", className),
};
