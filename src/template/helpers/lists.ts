import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import {
  hasUnknown,
  isMap,
  sortKeys,
  toJson,
  toText,
  truthy,
  UNKNOWN,
  Unknown,
  unknownFrom,
} from "../../common/value.js";
import { iterate, tuple } from "../../formats/python/values.js";
import type { Found } from "../scope.js";
import { defined, Undefined, UndefinedItem } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import {
  asList,
  asNumber,
  attributeOf,
  compare,
  contains,
  keyedBy,
  limited,
  scoped,
  shallow,
  strict,
  values,
} from "./helper.js";
import { joined } from "./text.js";

function end(value: Value, index: 0 | -1): Value {
  const item = iterate(value).at(index);
  if (item === undefined) throw new Problem("type", "the list is empty");
  return item;
}

/** Jinja goes through nothing where it is given none, an empty text or a zero. */
function itemsToPick(items: Value, jinja: boolean): Value[] {
  return jinja && !truthy(items) ? [] : iterate(items);
}

function filter(keep: boolean, byAttribute: boolean): Helper {
  return {
    signature: `items ${byAttribute ? "attribute " : ""}arguments... **`,
    call(found, caller, named) {
      const [given = null, ...rest] = values(found);
      if (given instanceof Unknown) return unknownFrom(given);
      const [items, [test = "truthy", ...args]] = [itemsToPick(given, caller.jinja), rest.slice(byAttribute ? 1 : 0)];
      const subject = (item: Value): Found => (byAttribute ? attributeOf(item, rest[0] ?? "") : item);
      const verdicts = hasUnknown(rest)
        ? [UNKNOWN]
        : items.map((item) => defined(caller.apply("test", toText(test), [subject(item), ...args], named)));
      return hasUnknown(verdicts) ? unknownFrom(given) : items.filter((_, index) => verdicts[index] === keep);
    },
  };
}

const map: Helper = {
  signature: "items arguments... attribute? default? **",
  call(args, caller, named) {
    const [items = null, name, ...rest] = values(args);
    if (items instanceof Unknown || name instanceof Unknown) return unknownFrom(items);
    const { attribute, default: otherwise, ...more } = named;
    if (name === undefined ? attribute === undefined : attribute !== undefined && !caller.jinja)
      throw new Problem("helper-arguments", 'map takes a helper\'s name or attribute="NAME"');
    return itemsToPick(items, caller.jinja).map((item) => {
      const found =
        name === undefined
          ? attributeOf(item, attribute ?? "")
          : caller.apply("filter", toText(name), [item, ...rest], caller.jinja ? named : more);
      if (found instanceof Undefined && otherwise !== undefined) return otherwise;
      return caller.jinja && found instanceof Undefined ? new UndefinedItem(found) : defined(found);
    });
  },
};

export function unique(items: Value[], key: (item: Value) => Value = (item) => item): Value[] {
  const firsts = new Map<string, Value>();
  for (const item of items) {
    const identity = JSON.stringify(sortKeys(toJson(key(item))));
    if (!firsts.has(identity)) firsts.set(identity, item);
  }
  return [...firsts.values()];
}

function sorted(items: Value, attribute: Value = null): Value[] {
  const key = keyedBy(attribute);
  return iterate(items).toSorted((a, b) => compare(key(a), key(b)));
}

function range(first: Value, last: Value = null, by: Value = 1): number[] {
  const [start, stop] = last === null ? [0, asNumber(first)] : [asNumber(first), asNumber(last)];
  const length = limited(Math.max(0, Math.ceil((stop - start) / asNumber(by))));
  return Array.from({ length }, (_, index) => start + index * asNumber(by));
}

export function zip(lists: Value[], pick: (...lengths: number[]) => number, fill: Value = null): Value[][] {
  const columns = lists.map(iterate);
  return range(pick(...columns.map(({ length }) => length))).map((index) =>
    tuple(columns.map((column) => (index < column.length ? (column[index] ?? null) : fill))),
  );
}

export function product(lists: Value[]): Value[][] {
  limited(lists.reduce<number>((count, list) => count * iterate(list).length, 1));
  return lists.reduce<Value[][]>(
    (rows, list) => rows.flatMap((row) => iterate(list).map((item) => tuple([...row, item]))),
    [[]],
  );
}

export function subelements(items: Value, path: Value, skipMissing: Value = false): Value[] {
  return (isMap(items) ? Object.values(items) : asList(items)).flatMap((item) => {
    const inner = attributeOf(item, [path].flat().map(toText).join("."));
    return inner instanceof Undefined && truthy(skipMissing)
      ? []
      : asList(defined(inner)).map((each) => tuple([item, each]));
  });
}

export const listHelpers: Helpers = {
  array: { signature: "items...", call: values },
  list: shallow("value", (value) => [...iterate(value)]),
  length: shallow("value", (value) => iterate(value).length),
  count: shallow("value", (value) => iterate(value).length),
  join: shallow("items d? attribute?", (items, separator = "", attribute = null) =>
    joined((typeof items === "string" ? asList(items) : iterate(items)).map(keyedBy(attribute)), toText(separator)),
  ),
  first: shallow("items", (items) => end(items, 0)),
  last: shallow("items", (items) => end(items, -1)),
  slice: strict("items start stop?", (items, start, stop = null) => {
    const part = iterate(items).slice(asNumber(start ?? 0), stop === null ? undefined : asNumber(stop));
    return typeof items === "string" ? part.join("") : part;
  }),
  reverse: shallow("items", (items) =>
    typeof items === "string" ? [...items].reverse().join("") : iterate(items).toReversed(),
  ),
  sort: strict("items reverse? attribute?", (items, reverse = false, attribute = null) =>
    truthy(reverse) ? sorted(iterate(items).toReversed(), attribute).reverse() : sorted(items, attribute),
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
  symmetric_difference: strict("a b", (a, b) =>
    unique([...asList(a), ...asList(b)].filter((each) => contains(asList(a), each) !== contains(asList(b), each))),
  ),
  difference: strict("a b", (a, b) => unique(asList(a).filter((each) => !contains(asList(b), each)))),
  flatten: strict("items levels?", (items, levels = 100) =>
    ((asList(items) as unknown[]).flat(asNumber(levels)) as Value[]).filter((each) => each !== null),
  ),
  map,
  select: filter(true, false),
  reject: filter(false, false),
  selectattr: filter(true, true),
  rejectattr: filter(false, true),
  range: strict("start stop? step?", range),
  zip: strict("first more...", (...lists) => zip(lists, Math.min)),
  zip_longest: scoped("first more... fillvalue?", (lists, _, { fillvalue }) => zip(lists, Math.max, fillvalue)),
  product: scoped("first more... repeat?", (lists, _, { repeat = 1 }) => product(range(repeat).flatMap(() => lists))),
  subelements: strict("items path skip_missing?", subelements),
};
