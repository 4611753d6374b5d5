import { Numeral } from "../../common/numeral.js";
import type { Value } from "../../common/value.js";
import {
  equal,
  hasUnknown,
  isMap,
  isMapping,
  toBoolean,
  toText,
  truthy,
  UNKNOWN,
  Unknown,
} from "../../common/value.js";
import { isFloat, iterate } from "../../formats/python/values.js";
import { isVault } from "../../formats/vault.js";
import type { LocalSystem } from "../scope.js";
import { Undefined } from "../scope.js";
import { splitUrl } from "./encodings.js";
import type { Caller, Helper, Helpers } from "./helper.js";
import { asList, asNumber, choose, compare, contains, underEachName, values, wrong } from "./helper.js";
import { regex } from "./text.js";

/** One that has arguments compares, and so needs all of its subject. */
export function test(signature: string, body: (args: Value[], caller: Caller) => Value): Helper {
  return {
    signature,
    call(found, caller) {
      if (found[0] instanceof Unknown) return UNKNOWN;
      const args = values(found);
      return args.length > 1 && hasUnknown(args) ? UNKNOWN : body(args, caller);
    },
  };
}

export function unary(body: (value: Value) => Value): Helper {
  return test("value", ([value = null]) => body(value));
}

export function binary(body: (value: Value, other: Value) => Value): Helper {
  return test("value other", ([value = null, other = null]) => body(value, other));
}

/** An unknown may be a variable that a task sets only if its own condition turns out true. */
function definedness(wanted: boolean): Helper {
  return {
    signature: "value",
    call: ([found]) => (found instanceof Unknown ? UNKNOWN : found instanceof Undefined !== wanted),
  };
}

function outcome(key: string, wanted = true, otherwise = false): Helper {
  return unary((result) => {
    const flag = (isMap(result) ? result : wrong("a registered result", result))[key] ?? otherwise;
    return flag instanceof Unknown ? UNKNOWN : truthy(flag) === wanted;
  });
}

/** Runs of digits compare as numbers, and anything else as text. */
function compareVersions(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((version) => version.match(/\d+|[^\d.]+/g) ?? []);
  const orders = left.slice(0, right.length).map((part, index) => {
    const other = right[index] ?? "";
    return /^\d+ \d+$/.test(`${part} ${other}`) ? Number(part) - Number(other) : compare(part, other);
  });
  return orders.find((order) => order !== 0) ?? left.length - right.length;
}

/** The same where 1.0 is 1.0.0, and 1.0-rc1 comes before both. */
function compareReleases(a: string, b: string): number {
  const [[release = "", pre = ""] = [], [other = "", otherPre = ""] = []] = [a, b].map((version) =>
    /^v?([\d.]*\d)[-.]?([^+]*)/.exec(version)?.slice(1),
  );
  const trimmed = (text: string): string => text.replace(/(\.0+)+$/, "");
  const stage = (text: string): number => (text === "" ? 1 : text.startsWith("post") ? 2 : 0);
  return (
    compareVersions(trimmed(release), trimmed(other)) || stage(pre) - stage(otherPre) || compareVersions(pre, otherPre)
  );
}

/** The comparisons under each of their names, given how two values are ordered and whether they are the same. */
export function comparisons(
  order: (a: Value, b: Value) => number,
  same: (a: Value, b: Value) => boolean,
): Record<string, (a: Value, b: Value) => boolean> {
  const all: Record<string, (a: Value, b: Value) => boolean> = {
    "== = eq equalto": same,
    "!= <> ne": (a, b) => !same(a, b),
    "< lt lessthan": (a, b) => order(a, b) < 0,
    "<= le": (a, b) => order(a, b) <= 0,
    "> gt greaterthan": (a, b) => order(a, b) > 0,
    ">= ge": (a, b) => order(a, b) >= 0,
  };
  return underEachName(all);
}

const COMPARISONS = comparisons(compare, equal);

const version = test("value version operator? strict? version_type?", ([
  value = "",
  other = "",
  operator = "eq",
  strict = false,
  type = "loose",
]) => {
  const order = (truthy(strict) || type !== "loose" ? compareReleases : compareVersions)(toText(value), toText(other));
  return choose(operator, COMPARISONS, "operator")(order, 0);
});

function matching(usual: string): Helper {
  return test("text pattern ignorecase? multiline? match_type?", ([
    text = "",
    pattern = "",
    ignoreCase = false,
    multiline = false,
    type = usual,
  ], caller) => {
    const whole = choose(type, { search: false, match: false, fullmatch: true }, "kind of match");
    return regex(
      whole ? `(?:${toText(pattern)})\\Z` : pattern,
      ignoreCase,
      multiline,
      caller,
      type === "search" ? "" : "y",
    ).test(toText(text));
  });
}

/** A test of a path on the controller. */
function ofPath(holds: (path: string, system: LocalSystem) => boolean): Helper {
  return test("value", ([path = null], { scope }) => holds(toText(path), scope.controller.system));
}

function isSameFile(a: string, b: string, { stat }: LocalSystem): boolean {
  const [first, second] = [stat(a), stat(b)];
  return first !== undefined && first.ino === second?.ino && first.dev === second.dev;
}

function isMount(path: string, system: LocalSystem): boolean {
  const [own, parent = own] = [system.stat(path), system.stat(`${path}/..`)];
  return isSameFile(path, `${path}/..`, system) || parent?.dev !== own?.dev;
}

function truth(wanted: boolean): Helper {
  return test("value convert_bool?", ([value = null, convert = false]) =>
    ((truthy(convert) ? toBoolean(value) : undefined) ?? truthy(value)) === wanted);
}

const isNumber = (value: Value): boolean => typeof value === "number" || value instanceof Numeral;
const ofItems = (body: (items: Value[]) => boolean): Helper =>
  unary((items) => (iterate(items).some((item) => item instanceof Unknown) ? UNKNOWN : body(iterate(items))));
const hasScheme = (url: Value, schemes: Value): boolean =>
  schemes === null ? splitUrl(toText(url)).scheme !== "" : contains(schemes, splitUrl(toText(url)).scheme ?? "");

/** What `value is NAME(arguments)` runs. The tests of paths look at the controller. */
export const TESTS: Helpers = underEachName({
  defined: definedness(true),
  undefined: definedness(false),
  none: unary((value) => value === null),
  string: unary((value) => typeof value === "string"),
  number: unary(isNumber),
  integer: unary((value) => isNumber(value) && !isFloat(value)),
  float: unary(isFloat),
  "nan isnan": unary((value) => value instanceof Numeral && Number.isNaN(value.value)),
  boolean: unary((value) => typeof value === "boolean"),
  mapping: unary(isMapping),
  "sequence iterable": unary((value) => typeof value === "string" || Array.isArray(value) || isMapping(value)),
  true: unary((value) => value === true),
  false: unary((value) => value === false),
  truthy: truth(true),
  falsy: truth(false),
  any: ofItems((items) => items.some(truthy)),
  all: ofItems((items) => items.every(truthy)),
  lower: unary((value) => /\p{Ll}/u.test(toText(value)) && !/\p{Lu}/u.test(toText(value))),
  upper: unary((value) => /\p{Lu}/u.test(toText(value)) && !/\p{Ll}/u.test(toText(value))),
  even: unary((value) => asNumber(value) % 2 === 0),
  odd: unary((value) => asNumber(value) % 2 !== 0),
  divisibleby: binary((value, by) => asNumber(value) % asNumber(by) === 0),
  sameas: binary((value, other) => value === other),
  "changed change": outcome("changed"),
  "failed failure": outcome("failed"),
  "succeeded success successful": outcome("failed", false),
  "skipped skip": outcome("skipped"),
  unreachable: outcome("unreachable"),
  reachable: outcome("unreachable", false),
  timedout: outcome("timedout"),
  started: outcome("started", true, true),
  finished: outcome("finished", true, true),
  match: matching("match"),
  "search regex": matching("search"),
  in: binary((value, whole) => contains(whole, value)),
  contains: binary(contains),
  "subset issubset": binary((some, all) => asList(some).every((each) => contains(all, each))),
  "superset issuperset": binary((all, some) => asList(some).every((each) => contains(all, each))),
  "version version_compare": version,
  uri: test("text schemes?", ([url = "", schemes = null]) => schemes === null || hasScheme(url, schemes)),
  url: test("text schemes?", ([url = "", schemes = null]) =>
    hasScheme(url, schemes) && /^(file:|[^/]*\/\/[^/])/.test(toText(url))),
  urn: unary((url) => hasScheme(url, ["urn"])),
  "abs is_abs": unary((path) => toText(path).startsWith("/")),
  exists: ofPath((path, { stat }) => stat(path) !== undefined),
  vaulted_file: ofPath((path, { stat, read }) => stat(path)?.isFile() === true && isVault(read(path))),
  link_exists: ofPath((path, { stat }) => stat(path, false) !== undefined),
  "file is_file": ofPath((path, { stat }) => stat(path)?.isFile() === true),
  "directory is_dir": ofPath((path, { stat }) => stat(path)?.isDirectory() === true),
  "link is_link": ofPath((path, { stat }) => stat(path, false)?.isSymbolicLink() === true),
  "same_file is_same_file": test("value other", ([a = null, b = null], { scope }) =>
    isSameFile(toText(a), toText(b), scope.controller.system)),
  "mount is_mount": ofPath(isMount),
  ...Object.fromEntries(Object.entries(COMPARISONS).map(([name, compared]) => [name, binary(compared)])),
});
