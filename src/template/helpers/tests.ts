import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { plural } from "../../common/plural.js";
import type { Span } from "../../common/source.js";
import type { Value } from "../../common/value.js";
import { equal, hasUnknown, isMap, LazyMap, toText, truthy, UNKNOWN, Unknown } from "../../common/value.js";
import { pythonRegex } from "../../formats/python-regex.js";
import type { Found } from "../scope.js";
import { defined, Undefined } from "../scope.js";
import { asList, asNumber, choose, compare, contains, wrong } from "./helper.js";

/** Its `length`, less one, is how many arguments it takes. */
type Test = (value: Value, ...args: Value[]) => Value;

function outcome(key: string, wanted = true): Test {
  return (result) => {
    const flag = (isMap(result) ? result : wrong("a registered result", result))[key] ?? false;
    return flag instanceof Unknown ? UNKNOWN : truthy(flag) === wanted;
  };
}

/** Runs of digits compare as numbers, and anything else as text. */
function compareVersions(a: Value, b: Value): number {
  const parts = (version: Value): string[] => toText(version).match(/\d+|[^\d.]+/g) ?? [];
  const [left, right] = [parts(a), parts(b)];
  const orders = left.slice(0, right.length).map((part, index) => {
    const other = right[index] ?? "";
    return /^\d+ \d+$/.test(`${part} ${other}`) ? Number(part) - Number(other) : compare(part, other);
  });
  return orders.find((order) => order !== 0) ?? left.length - right.length;
}

const ORDERS: readonly [string, (a: Value, b: Value) => boolean][] = [
  ["== = eq equalto", equal],
  ["!= <> ne", (a, b) => !equal(a, b)],
  ["< lt lessthan", (a, b) => compare(a, b) < 0],
  ["<= le", (a, b) => compare(a, b) <= 0],
  ["> gt greaterthan", (a, b) => compare(a, b) > 0],
  [">= ge", (a, b) => compare(a, b) >= 0],
];
const COMPARISONS = Object.fromEntries(ORDERS.flatMap(([names, test]) => names.split(" ").map((name) => [name, test])));

const search: Test = (value, pattern) => pythonRegex(toText(pattern)).test(toText(value));
const iterable: Test = (value) => typeof value === "string" || (typeof value === "object" && value !== null);

const TESTS: Readonly<Record<string, Test>> = {
  defined: (_) => true,
  undefined: (_) => false,
  none: (value) => value === null,
  string: (value) => typeof value === "string",
  number: (value) => typeof value === "number",
  integer: (value) => Number.isInteger(value),
  boolean: (value) => typeof value === "boolean",
  mapping: (value) => isMap(value) || value instanceof LazyMap,
  sequence: iterable,
  iterable,
  true: (value) => value === true,
  false: (value) => value === false,
  truthy,
  falsy: (value) => !truthy(value),
  even: (value) => asNumber(value) % 2 === 0,
  odd: (value) => asNumber(value) % 2 !== 0,
  divisibleby: (value, by) => asNumber(value) % asNumber(by) === 0,
  changed: outcome("changed"),
  failed: outcome("failed"),
  succeeded: outcome("failed", false),
  success: outcome("failed", false),
  skipped: outcome("skipped"),
  match: (value, pattern) => pythonRegex(toText(pattern), "y").test(toText(value)),
  search,
  regex: search,
  in: (value, whole) => contains(whole, value),
  contains,
  subset: (some, all) => asList(some).every((each) => contains(all, each)),
  superset: (all, some) => asList(some).every((each) => contains(all, each)),
  version: (value, other, operator) => choose(operator, COMPARISONS, "operator")(compareVersions(value, other), 0),
  ...COMPARISONS,
};

/** How many arguments a test takes. */
export function checkTest(name: string, count?: number, span?: Span): number {
  if (!Object.hasOwn(TESTS, name)) {
    const hint = suggest(
      name,
      Object.keys(TESTS).filter((each) => /^\w/.test(each)),
    );
    throw new Problem("unknown-test", `there is no test "${name}"`, { span, hint });
  }
  const wanted = (TESTS[name] as Test).length - 1;
  if (count === undefined || count === wanted) return wanted;
  throw new Problem("helper-arguments", `"${name}" takes ${plural(wanted, "argument")}`, { span });
}

/** What `found is NAME(args)` gives. */
export function passes(found: Found, name: string, args: Value[]): Value {
  checkTest(name, args.length);
  // An unknown may be a variable that a task sets only if its own condition turns out true.
  if (found instanceof Unknown) return UNKNOWN;
  if (found instanceof Undefined && (name === "defined" || name === "undefined")) return name === "undefined";
  const value = defined(found);
  return args.length > 0 && hasUnknown([value, args]) ? UNKNOWN : (TESTS[name] as Test)(value, ...args);
}
