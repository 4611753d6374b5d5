import { Problem } from "../../common/diagnostic.js";
import { deleteEntry, type Key, mapOf, setEntry } from "../../common/maps.js";
import type { Value, ValueMap } from "../../common/value.js";
import { hasUnknown, isMapping, member, toText, Unknown, unknownFrom } from "../../common/value.js";
import { iterate, pairsOf, same } from "../../formats/python/values.js";
import { asKey, dataHelpers } from "../helpers/data.js";
import type { Helper, Helpers } from "../helpers/helper.js";
import { asList, asMap, asNumber, limited, shallow, strict, values } from "../helpers/helper.js";
import { defined, findMember, Undefined } from "../scope.js";
import { sorted } from "./filters.js";

/** A method that changes its list or map. */
export interface Mutation extends Helper {
  /** Whether the change can be made with these arguments, of which some may be unknown. */
  canTell(owner: Value, args: readonly Value[]): boolean;
}

export function isMutation(helper: Helper): helper is Mutation {
  return "canTell" in helper;
}

/** Only the first `needed` arguments after the owner have to be known. The method only stores the others. */
function mutation(
  signature: string,
  needed: number | "all",
  change: (args: Value[], named: ValueMap) => Value | undefined,
): Mutation {
  return {
    signature,
    canTell: (owner, args) =>
      needed === "all" ? !hasUnknown([owner, ...args]) : !args.slice(0, needed).some((each) => each instanceof Unknown),
    call: (args, _, named) => change(values(args), named) ?? null,
  };
}

function indexIn(items: Value, item: Value): number {
  const at = asList(items).findIndex((each) => same(each, item));
  if (at < 0) throw new Problem("type", "the list does not have that item");
  return at;
}

function replaceItems(list: Value, items: readonly Value[]): undefined {
  const target = asList(list);
  target.length = limited(items.length);
  for (const [at, item] of items.entries()) target[at] = item;
}

/** What Python's `dict()` makes of a map or of a list of pairs. */
export function pairsFrom(source: Value): [Key, Value][] {
  if (isMapping(source)) return pairsOf(source);
  return iterate(source).map((pair) => {
    const [key = null, value = null, ...more] = iterate(pair);
    if (iterate(pair).length < 2 || more.length > 0) throw new Problem("type", "each item must be a key and a value");
    return [asKey(key), value];
  });
}

export const LIST_METHODS: Helpers = {
  count: strict("items item", (items, item) => asList(items).filter((each) => same(each, item)).length),
  index: strict("items item", indexIn),
  copy: shallow("items", (items) => [...asList(items)]),
  append: mutation("items value", 0, ([items = null, item = null]) => void limited(asList(items).push(item))),
  extend: mutation("items more", 1, ([items = null, more = null]) =>
    replaceItems(items, [...asList(items), ...iterate(more)]),
  ),
  insert: mutation(
    "items index value",
    1,
    ([items = null, at = 0, item = null]) => void asList(items).splice(asNumber(at), 0, item),
  ),
  remove: mutation(
    "items item",
    "all",
    ([items = null, item = null]) => void asList(items).splice(indexIn(items, item), 1),
  ),
  pop: mutation("items index?", 1, ([items = null, at = -1]) => {
    if (asList(items).at(asNumber(at)) === undefined) throw new Problem("type", "the list has no such item");
    return asList(items).splice(asNumber(at), 1)[0];
  }),
  clear: mutation("items", 0, ([items = null]) => replaceItems(items, [])),
  reverse: mutation("items", 0, ([items = null]) => void asList(items).reverse()),
  sort: mutation("items reverse?", "all", ([items = null, reverse = false]) =>
    replaceItems(items, [sorted(items, reverse, true)].flat()),
  ),
};

const { keys, values: allValues, items } = dataHelpers as Record<string, Helper>;

export const MAP_METHODS = {
  keys,
  values: allValues,
  items,
  copy: shallow("map", (map) => mapOf(pairsOf(asMap(map)))),
  get: {
    signature: "map key default?",
    call([map = null, key = null, otherwise = null]) {
      if (key instanceof Unknown) return unknownFrom([key, defined(map)]);
      const found = findMember(map, toText(defined(key)), () => undefined);
      return defined(found instanceof Undefined && found.isKey ? otherwise : found);
    },
  },
  update: mutation("map other? **", 1, ([map = null, other = {}], named) => {
    for (const [key, value] of [...pairsFrom(other), ...pairsOf(named)]) setEntry(asMap(map), key, value);
    return null;
  }),
  __setitem__: mutation(
    "map key value",
    1,
    ([map = null, key = null, value = null]) => void setEntry(asMap(map), asKey(key), value),
  ),
  setdefault: mutation("map key default?", 1, ([map = null, key = null, value = null]) => {
    if (member(map, toText(key)) === undefined) setEntry(asMap(map), asKey(key), value);
    return member(map, toText(key));
  }),
  pop: mutation("map key default?", 1, ([map = null, key = null, otherwise]) => {
    const found = findMember(map, toText(key), () => undefined);
    deleteEntry(asMap(map), asKey(key));
    return found instanceof Undefined && otherwise !== undefined ? otherwise : defined(found);
  }),
  clear: mutation("map", 0, ([map = null]) => {
    for (const [key] of pairsOf(asMap(map))) deleteEntry(asMap(map), key);
    return null;
  }),
} as Helpers;
