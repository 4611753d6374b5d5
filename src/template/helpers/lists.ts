import { Problem } from "../../common/diagnostic.js";
import { MAX_VALUES } from "../../common/limits.js";
import type { Value } from "../../common/value.js";
import {
  hasUnknown,
  isMap,
  keysOf,
  sortKeys,
  toJson,
  toText,
  truthy,
  UNKNOWN,
  Unknown,
  unknownFrom,
} from "../../common/value.js";
import type { Found, Scope } from "../scope.js";
import { defined, findMember, Undefined } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import { asList, asNumber, compare, contains, shallow, strict, values, wrong } from "./helper.js";
import { passes } from "./tests.js";
import { joined } from "./text.js";

/** What a loop over the value goes through. */
function itemsOf(value: Value): Value[] {
  if (Array.isArray(value)) return value;
  if (typeof value === "string") return [...value];
  return typeof value === "object" && value ? keysOf(value) : wrong("a list, map or string", value);
}

function limited(count: number): number {
  if (count > MAX_VALUES) throw new Problem("limit", "a list may have a million items at most");
  return count;
}

function end(value: Value, index: 0 | -1): Value {
  const item = itemsOf(value).at(index);
  if (item === undefined) throw new Problem("type", "the list is empty");
  return item;
}

/** `a.b` inside an item. */
function attributeOf(item: Value, path: Value): Found {
  return toText(path)
    .split(".")
    .reduce<Found>((owner, key) => findMember(owner, key, () => undefined), item);
}

function keyedBy(attribute: Value): (item: Value) => Value {
  return (item) => (attribute === null ? item : defined(attributeOf(item, attribute)));
}

function filter(keep: boolean, byAttribute: boolean): Helper {
  return shallow(`items ${byAttribute ? "attribute " : ""}arguments...`, (items, ...rest) => {
    const [test = "truthy", ...args] = rest.slice(byAttribute ? 1 : 0);
    const subject = (item: Value): Found => (byAttribute ? attributeOf(item, rest[0] ?? "") : item);
    const verdicts = hasUnknown(rest)
      ? [UNKNOWN]
      : itemsOf(items).map((item) => passes(subject(item), toText(test), args));
    return hasUnknown(verdicts) ? unknownFrom(items) : itemsOf(items).filter((_, index) => verdicts[index] === keep);
  });
}

/** `call` runs another helper by name. */
export function mapHelper(call: (name: string, args: readonly Found[], scope: Scope) => Found): Helper {
  return {
    signature: "items arguments... attribute? default?",
    call(args, scope, named) {
      const [items = null, name, ...rest] = values(args);
      if (items instanceof Unknown || name instanceof Unknown) return unknownFrom(items);
      if ((name === undefined) === (named.attribute === undefined))
        throw new Problem("helper-arguments", 'map takes a helper\'s name or attribute="NAME"');
      return itemsOf(items).map((item) => {
        const found =
          name === undefined ? attributeOf(item, named.attribute ?? "") : call(toText(name), [item, ...rest], scope);
        return found instanceof Undefined && named.default !== undefined ? named.default : defined(found);
      });
    },
  };
}

function unique(items: Value[], key: (item: Value) => Value = (item) => item): Value[] {
  const firsts = new Map<string, Value>();
  for (const item of items) {
    const identity = JSON.stringify(sortKeys(toJson(key(item))));
    if (!firsts.has(identity)) firsts.set(identity, item);
  }
  return [...firsts.values()];
}

function sorted(items: Value, attribute: Value = null): Value[] {
  const key = keyedBy(attribute);
  return itemsOf(items).toSorted((a, b) => compare(key(a), key(b)));
}

function range(first: Value, last: Value = null, by: Value = 1): number[] {
  const [start, stop] = last === null ? [0, asNumber(first)] : [asNumber(first), asNumber(last)];
  const length = limited(Math.max(0, Math.ceil((stop - start) / asNumber(by))));
  return Array.from({ length }, (_, index) => start + index * asNumber(by));
}

function product(...lists: Value[]): Value[][] {
  limited(lists.reduce<number>((count, list) => count * itemsOf(list).length, 1));
  return lists.reduce<Value[][]>(
    (rows, list) => rows.flatMap((row) => itemsOf(list).map((item) => [...row, item])),
    [[]],
  );
}

function subelements(items: Value, path: Value, skipMissing: Value = false): Value[] {
  return (isMap(items) ? Object.values(items) : asList(items)).flatMap((item) => {
    const inner = attributeOf(item, path);
    return inner instanceof Undefined && truthy(skipMissing) ? [] : asList(defined(inner)).map((each) => [item, each]);
  });
}

export const listHelpers: Helpers = {
  array: { signature: "items...", call: values },
  list: shallow("value", itemsOf),
  length: shallow("value", (value) => itemsOf(value).length),
  count: shallow("value", (value) => itemsOf(value).length),
  join: shallow("items d? attribute?", (items, separator = "", attribute = null) =>
    joined((typeof items === "string" ? asList(items) : itemsOf(items)).map(keyedBy(attribute)), toText(separator)),
  ),
  first: shallow("items", (items) => end(items, 0)),
  last: shallow("items", (items) => end(items, -1)),
  slice: strict("items start stop?", (items, start, stop = null) => {
    const part = itemsOf(items).slice(asNumber(start ?? 0), stop === null ? undefined : asNumber(stop));
    return typeof items === "string" ? part.join("") : part;
  }),
  reverse: shallow("items", (items) =>
    typeof items === "string" ? [...items].reverse().join("") : itemsOf(items).toReversed(),
  ),
  sort: strict("items reverse? attribute?", (items, reverse = false, attribute = null) =>
    truthy(reverse) ? sorted(itemsOf(items).toReversed(), attribute).reverse() : sorted(items, attribute),
  ),
  min: strict("items attribute?", (items, attribute) => end(sorted(items, attribute), 0)),
  max: strict("items attribute?", (items, attribute) => end(sorted(items, attribute), -1)),
  sum: strict("items attribute?", (items, attribute = null) =>
    asList(items)
      .map(keyedBy(attribute))
      .reduce<number>((sum, each) => sum + asNumber(each), 0),
  ),
  unique: strict("items attribute?", (items, attribute = null) => unique(asList(items), keyedBy(attribute))),
  union: strict("a b", (a, b) => unique([...asList(a), ...asList(b)])),
  intersect: strict("a b", (a, b) => unique(asList(a).filter((each) => contains(asList(b), each)))),
  difference: strict("a b", (a, b) => unique(asList(a).filter((each) => !contains(asList(b), each)))),
  flatten: strict("items levels?", (items, levels = 100) =>
    ((asList(items) as unknown[]).flat(asNumber(levels)) as Value[]).filter((each) => each !== null),
  ),
  select: filter(true, false),
  reject: filter(false, false),
  selectattr: filter(true, true),
  rejectattr: filter(false, true),
  range: strict("start stop? step?", range),
  zip: strict("first more...", (...lists) =>
    range(Math.min(...lists.map((list) => asList(list).length))).map((index) =>
      lists.map((list) => asList(list)[index] ?? null),
    ),
  ),
  product: strict("first more...", product),
  subelements: strict("items path skip_missing?", subelements),
};
