import { posix } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { quote } from "../formats/shell.js";
import { defined, type Found, type Scope, Undefined } from "./scope.js";
import {
  equal,
  hasUnknown,
  isMap,
  keysOf,
  member,
  someLeaf,
  toBoolean,
  toJson,
  toText,
  truthy,
  typeName,
  Unknown,
  unknownFrom,
  type Value,
  type ValueMap,
} from "./value.js";

/** A Handlebars helper, which is also a filter in conditions: `{{join xs ","}}` is `xs | join(",")`. */
interface Helper {
  readonly least: number;
  readonly most: number;
  call(args: readonly Found[], scope: Scope): Value;
}

/** The usual kind: each argument must be defined, and an unknown one makes the result unknown. */
function strict(least: number, most: number, body: (...args: Value[]) => Value): Helper {
  return {
    least,
    most,
    call(found, scope) {
      const args = found.map(defined);
      if (hasUnknown(args)) return unknownFrom(args);
      const result = body(...args);
      if (scope.secrets.foundIn(args)) keepSecret(result, args, scope);
      return result;
    },
  };
}

/** Text made from a secret is a secret, unless it was one of the inputs or still shows the original. */
function keepSecret(result: Value, args: Value[], { secrets }: Scope): void {
  someLeaf(result, (leaf) => {
    if (typeof leaf === "string" && !secrets.foundIn(leaf) && !someLeaf(args, (arg) => arg === leaf)) secrets.add(leaf);
    return false;
  });
}

/** For helpers that only look at the outside of a value, which may have unknown parts. */
function shallow(least: number, most: number, body: (...args: Value[]) => Value): Helper {
  return {
    least,
    most,
    call: (args) => (args[0] instanceof Unknown ? unknownFrom(args[0]) : body(...args.map(defined))),
  };
}

function text(body: (value: string) => Value): Helper {
  return strict(1, 1, (value) => body(toText(value)));
}

function fromHost(question: keyof Scope["host"]): Helper {
  return {
    least: 1,
    most: 1,
    call([found = null], scope) {
      const name = defined(found);
      return name instanceof Unknown
        ? new Unknown(undefined, question === "password")
        : scope.host[question](toText(name));
    },
  };
}

/** `and` and `or`: one deciding operand settles it, even beside an unknown. */
function logic(deciding: boolean): Helper {
  return {
    least: 2,
    most: Number.POSITIVE_INFINITY,
    call(args) {
      let result: Value = !deciding;
      for (const arg of args) {
        const value = defined(arg);
        if (value instanceof Unknown) result = unknownFrom(null);
        else if (truthy(value) === deciding) return deciding;
      }
      return result;
    },
  };
}

function wrong(wanted: string, value: Value): never {
  throw new Problem("type", `expected ${wanted}, but got ${typeName(value)}`);
}

function list(value: Value): Value[] {
  return Array.isArray(value) ? value : wrong("a list", value);
}

function map(value: Value): ValueMap {
  return isMap(value) ? value : wrong("a map", value);
}

function number(value: Value): number {
  const numeric = typeof value === "number" || (typeof value === "string" && /^\s*[-+]?\d+(\.\d+)?\s*$/.test(value));
  return numeric ? Number(value) : wrong("a number", value);
}

function divisor(value: Value): number {
  if (number(value) === 0) throw new Problem("type", "division by zero");
  return number(value);
}

function compare(a: Value, b: Value): number {
  return typeof a === "string" && typeof b === "string" ? Number(a > b) - Number(a < b) : number(a) - number(b);
}

function add(a: Value, b: Value): Value {
  if (Array.isArray(a)) return [...a, ...list(b)];
  return typeof a === "string" && typeof b === "string" ? a + b : number(a) + number(b);
}

function contains(whole: Value, part: Value): boolean {
  if (typeof whole === "string") return whole.includes(toText(part));
  if (Array.isArray(whole)) return whole.some((each) => equal(each, part));
  return typeof whole === "object" && whole
    ? keysOf(whole).includes(toText(part))
    : wrong("a list, map or string", whole);
}

function length(value: Value): number {
  if (typeof value === "string" || Array.isArray(value)) return [...value].length;
  return typeof value === "object" && value ? keysOf(value).length : wrong("a list, map or string", value);
}

function end(value: Value, index: 0 | -1): Value {
  const item = list(value).at(index);
  if (item === undefined) throw new Problem("type", "the list is empty");
  return item;
}

function joined(items: Value[], separator: string): Value {
  const result = items.map(toText).join(separator);
  return hasUnknown(items) ? unknownFrom(items, result) : result;
}

const ANY = Number.POSITIVE_INFINITY;

const HELPERS = new Map<string, Helper>(
  Object.entries({
    gid: fromHost("gid"),
    uid: fromHost("uid"),
    password: fromHost("password"),

    default: {
      least: 2,
      most: 3,
      call([value = null, fallback = null, orFalsy = false]) {
        if (value instanceof Undefined) return defined(fallback);
        return orFalsy === true && !truthy(value) ? defined(fallback) : value;
      },
    },
    defined: { least: 1, most: 1, call: ([value]) => !(value instanceof Undefined) },
    ternary: shallow(3, 3, (test, yes, no) => (truthy(test) ? yes : no)),

    and: logic(false),
    or: logic(true),
    not: shallow(1, 1, (value) => !truthy(value)),
    eq: strict(2, 2, equal),
    ne: strict(2, 2, (a, b) => !equal(a, b)),
    lt: strict(2, 2, (a, b) => compare(a, b) < 0),
    le: strict(2, 2, (a, b) => compare(a, b) <= 0),
    gt: strict(2, 2, (a, b) => compare(a, b) > 0),
    ge: strict(2, 2, (a, b) => compare(a, b) >= 0),
    contains: strict(2, 2, contains),

    add: strict(2, 2, add),
    sub: strict(2, 2, (a, b) => number(a) - number(b)),
    mul: strict(2, 2, (a, b) => number(a) * number(b)),
    div: strict(2, 2, (a, b) => number(a) / divisor(b)),
    mod: strict(2, 2, (a, b) => number(a) - Math.floor(number(a) / divisor(b)) * number(b)),

    bool: strict(1, 1, (value) => toBoolean(value) ?? false),
    int: strict(1, 1, (value) => Math.trunc(Number(typeof value === "boolean" ? value : toText(value))) || 0),
    string: text(String),
    to_json: strict(1, 1, (value) => JSON.stringify(toJson(value))),

    concat: { least: 1, most: ANY, call: (args) => joined(args.map(defined), "") },
    trim: text((value) => value.trim()),
    lower: text((value) => value.toLowerCase()),
    upper: text((value) => value.toUpperCase()),
    replace: strict(3, 3, (value, old, fresh) => toText(value).split(toText(old)).join(toText(fresh))),
    split: strict(1, 2, (value, by) =>
      by === undefined ? (toText(value).match(/\S+/g)?.slice() ?? []) : toText(value).split(toText(by)),
    ),
    basename: text((value) => posix.basename(value)),
    dirname: text(posix.dirname),
    quote: text(quote),
    b64encode: text((value) => Buffer.from(value).toString("base64")),
    b64decode: text((value) => Buffer.from(value, "base64").toString()),
    urlencode: text((value) =>
      value.replace(/[^\w.~-]/gu, (char) => Buffer.from(char).toString("hex").toUpperCase().replace(/../g, "%$&")),
    ),

    length: shallow(1, 1, length),
    join: shallow(1, 2, (items, separator = "") => joined(list(items), toText(separator))),
    first: shallow(1, 1, (items) => end(items, 0)),
    last: shallow(1, 1, (items) => end(items, -1)),
    sort: strict(1, 1, (items) => list(items).toSorted(compare)),
    unique: strict(1, 1, (items) => list(items).filter((a, index, all) => all.findIndex((b) => equal(a, b)) === index)),
    dict2items: shallow(1, 1, (entries) =>
      keysOf(map(entries)).map((key) => ({ key, value: member(entries, key) ?? null })),
    ),
    combine: strict(1, ANY, (...maps) => Object.fromEntries(maps.flatMap((each) => Object.entries(map(each))))),
  } satisfies Record<string, Helper>),
);

export const helperNames: readonly string[] = [...HELPERS.keys()];

/** Checked when a template is parsed, so that a mistake shows even in a branch that is not taken. */
export function checkCall(name: string, count: number, span: Span): void {
  const helper = HELPERS.get(name);
  if (!helper) {
    throw new Problem("unknown-helper", `there is no helper or filter "${name}"`, {
      span,
      hint: suggest(name, helperNames),
    });
  }
  if (count < helper.least || count > helper.most) {
    const wanted =
      helper.least === helper.most
        ? helper.least
        : `${helper.least} ${helper.most === ANY ? "or more" : `to ${helper.most}`}`;
    throw new Problem("helper-arguments", `"${name}" takes ${wanted} value(s), but got ${count}`, { span });
  }
}

export function callHelper(name: string, args: readonly Found[], scope: Scope, span: () => Span): Value {
  const helper = HELPERS.get(name);
  if (!helper) throw new Error(`the helper ${name} was not checked`);
  try {
    return helper.call(args, scope);
  } catch (error) {
    throw error instanceof Problem && !error.details.span ? error.with({ span: span() }) : error;
  }
}
