import { Document, isCollection, isMap as isYamlMap, parse, visit } from "yaml";
import { Problem } from "../../common/diagnostic.js";
import type { Value, ValueMap } from "../../common/value.js";
import {
  hasUnknown,
  isMap,
  keysOf,
  LazyMap,
  sortKeys,
  toJson,
  toText,
  truthy,
  UNKNOWN,
  unknownFrom,
} from "../../common/value.js";
import type { Found } from "../scope.js";
import { defined, findMember } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import {
  asList,
  asMap,
  asNumber,
  choose,
  compare,
  contains,
  ofText,
  scoped,
  shallow,
  strict,
  values,
} from "./helper.js";

const LIST_MERGES: Readonly<Record<string, (old: Value[], fresh: Value[]) => Value[]>> = {
  replace: (_, fresh) => fresh,
  keep: (old) => old,
  append: (old, fresh) => [...old, ...fresh],
  prepend: (old, fresh) => [...fresh, ...old],
  append_rp: (old, fresh) => [...old.filter((each) => !contains(fresh, each)), ...fresh],
  prepend_rp: (old, fresh) => [...fresh, ...old.filter((each) => !contains(fresh, each))],
};

function combine(maps: Value[], named: ValueMap): ValueMap {
  const mergeLists = choose(named.list_merge ?? "replace", LIST_MERGES, "list_merge");
  const result = new Map<string, Value>();
  for (const [key, fresh] of maps.flat().flatMap((each) => Object.entries(asMap(each)))) {
    const old = result.get(key);
    if (Array.isArray(old) && Array.isArray(fresh)) result.set(key, mergeLists(old, fresh));
    else
      result.set(
        key,
        truthy(named.recursive ?? false) && isMap(old) && isMap(fresh) ? combine([old, fresh], named) : fresh,
      );
  }
  return Object.fromEntries(result);
}

const MERGE = scoped("first more... recursive? list_merge?", (maps, _, named) => combine(maps, named));

function extract(key: Value, container: Value, more: Value = []): Value {
  if (hasUnknown([key, more])) return UNKNOWN;
  return defined(
    [key, more].flat().reduce<Found>((owner, each) => findMember(owner, toText(each), () => undefined), container),
  );
}

/** As Ansible writes it: YAML 1.1 with sorted keys. With `flow`, a collection of plain values takes one line. */
function toYaml(value: Value, indent: Value, flow: boolean): string {
  const document = new Document(sortKeys(toJson(value)), { version: "1.1", aliasDuplicateObjects: false });
  visit(document, {
    Collection(_, node) {
      node.flow =
        (flow || node.items.length === 0) &&
        !(isYamlMap(node) ? node.items.map((pair) => pair.value) : node.items).some(isCollection);
    },
  });
  const layout = { indentSeq: false, singleQuote: true, flowCollectionPadding: false, lineWidth: 0, directives: false };
  return document.toString({ ...layout, indent: Math.min(Math.max(asNumber(indent), 2), 9) });
}

function reader(format: string, read: (text: string) => unknown): Helper {
  return ofText((text) => {
    try {
      return JSON.parse(JSON.stringify(read(text) ?? null)) as Value;
    } catch {
      // The parser's message would quote the text, which may be a secret.
      throw new Problem("type", `this text is not ${format}`);
    }
  });
}

/** Maps, JSON and YAML. */
export const dataHelpers: Helpers = {
  dict: {
    signature: "keys_and_values...",
    call(args) {
      const all = values(args);
      if (all.length % 2 !== 0) throw new Problem("helper-arguments", "dict takes a value after each key");
      const pairs = all.flatMap((key, index) => (index % 2 === 0 ? [[key, all[index + 1] ?? null] as const] : []));
      return pairs.some(([key]) => hasUnknown(key))
        ? unknownFrom(all)
        : Object.fromEntries(pairs.map(([key, value]) => [toText(key), value]));
    },
  },
  keys: shallow("map", (map) => keysOf(map instanceof LazyMap ? map : asMap(map))),
  values: shallow("map", (map) => Object.values(asMap(map))),
  items: shallow("map", (map) => Object.entries(asMap(map))),
  dictsort: shallow("map", (map) =>
    Object.entries(asMap(map)).sort(([a], [b]) => compare(a.toLowerCase(), b.toLowerCase())),
  ),
  extract: shallow("key container morekeys?", extract),
  dict2items: shallow("map key_name? value_name?", (map, keyName = "key", valueName = "value") =>
    Object.entries(asMap(map)).map(([key, value]) => ({ [toText(keyName)]: key, [toText(valueName)]: value })),
  ),
  items2dict: strict("items key_name? value_name?", (items, keyName = "key", valueName = "value") =>
    Object.fromEntries(asList(items).map((item) => [toText(extract(keyName, item)), extract(valueName, item)])),
  ),
  combine: {
    signature: MERGE.signature,
    call(found, scope, named) {
      const maps = values(found).flat();
      // A plain merge does not look at the values, so a plan can still show those that it knows.
      return Object.keys(named).length === 0 && maps.every(isMap) ? combine(maps, {}) : MERGE.call(found, scope, named);
    },
  },
  to_json: strict("value indent? sort_keys?", (value, indent = 0, sort = false) =>
    JSON.stringify(truthy(sort) ? sortKeys(toJson(value)) : toJson(value), null, asNumber(indent)),
  ),
  to_nice_json: strict("value indent?", (value, indent = 4) =>
    JSON.stringify(sortKeys(toJson(value)), null, asNumber(indent)),
  ),
  to_yaml: strict("value indent?", (value, indent = 2) => toYaml(value, indent, true)),
  to_nice_yaml: strict("value indent?", (value, indent = 4) => toYaml(value, indent, false)),
  from_json: reader("JSON", JSON.parse),
  from_yaml: reader("YAML", (text) => parse(text, { version: "1.1", logLevel: "error" })),
};
