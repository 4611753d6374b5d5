import { Document, isCollection, isMap as isYamlMap, parse, visit } from "yaml";
import { Problem } from "../../common/diagnostic.js";
import { libraries } from "../../common/libraries.js";
import { type Key, mapOf, setEntry } from "../../common/maps.js";
import type { Value, ValueMap } from "../../common/value.js";
import {
  hasUnknown,
  isMap,
  isMapping,
  member,
  sortKeys,
  toJson,
  toText,
  truthy,
  UNKNOWN,
  unknownFrom,
} from "../../common/value.js";
import { readIniSections } from "../../formats/ini.js";
import { keysIn, pairsOf, tuple } from "../../formats/python/values.js";
import { loadYaml } from "../../formats/python/yaml-load.js";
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
  deep,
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
  const result: ValueMap = {};
  for (const [key, fresh] of maps.flat().flatMap((each) => pairsOf(asMap(each)))) {
    const old = member(result, String(key));
    const nested = truthy(named.recursive ?? false) && isMap(old) && isMap(fresh);
    const lists = Array.isArray(old) && Array.isArray(fresh);
    setEntry(result, key, lists ? mergeLists(old, fresh) : nested ? combine([old, fresh], named) : fresh);
  }
  return result;
}

/** A value as a map's key. */
export function asKey(value: Value): Key {
  return Array.isArray(value) || isMapping(value) ? toText(value) : (value as Key);
}

/** A map of the keys and values that take turns in a list. */
export function dictOf(all: Value[], keyOf: (key: Value) => Key): Value {
  if (all.length % 2 !== 0) throw new Problem("helper-arguments", "dict takes a value after each key");
  const pairs = all.flatMap((key, index) => (index % 2 === 0 ? [[key, all[index + 1] ?? null] as const] : []));
  return pairs.some(([key]) => hasUnknown(key))
    ? unknownFrom(all)
    : mapOf(pairs.map(([key, value]) => [keyOf(key), value]));
}

/** In a map that Handlebars makes, the keys that are numbers come first, as in JavaScript. */
function inObjectOrder(value: Value): Value {
  return isMap(value) ? { ...value } : value;
}

function rekey(data: Value, key: Value, duplicates: Value = "error"): ValueMap {
  const items = isMap(data) ? Object.values(data) : asList(data);
  const result = mapOf(items.map((item) => [asKey(extract(key, item)), item]));
  if (
    choose(duplicates, { error: true, overwrite: false }, "way with duplicates") &&
    keysIn(result).length < items.length
  )
    throw new Problem("type", `two items have the same "${toText(key)}"`);
  return result;
}

function jsonQuery(data: Value, expression: Value): Value {
  try {
    return libraries.jmespath().search(toJson(data), toText(expression)) as Value;
  } catch (error) {
    throw new Problem("type", `the JMESPath query fails: ${(error as Error).message}`);
  }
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
  dict: { signature: "keys_and_values...", call: (args) => inObjectOrder(dictOf(values(args), toText)) },
  keys: shallow("map", (map) => keysIn(isMapping(map) ? map : asMap(map))),
  values: shallow("map", (map) => pairsOf(asMap(map)).map(([, value]) => value)),
  items: shallow("map", (map) => pairsOf(asMap(map)).map(tuple)),
  dictsort: shallow("map", (map) =>
    Object.entries(asMap(map)).sort(([a], [b]) => compare(a.toLowerCase(), b.toLowerCase())),
  ),
  extract: shallow("key container morekeys?", extract),
  dict2items: shallow("map key_name? value_name?", (map, keyName = "key", valueName = "value") =>
    pairsOf(asMap(map)).map(([key, value]) => ({ [toText(keyName)]: key, [toText(valueName)]: value })),
  ),
  items2dict: scoped(
    "items key_name? value_name?",
    ([items = null, keyName = "key", valueName = "value"], { jinja }) => {
      const all = asList(items).flatMap((item) => [extract(keyName, item), extract(valueName, item)]);
      return jinja ? dictOf(all, asKey) : inObjectOrder(dictOf(all, toText));
    },
  ),
  rekey_on_member: strict("data key duplicates?", rekey),
  combine: {
    signature: MERGE.signature,
    call(found, caller, named) {
      const maps = values(found)
        .flat()
        .filter((each) => each !== null || !caller.jinja);
      // A plain merge does not look at the values, so a plan can still show those that it knows.
      const result =
        Object.keys(named).length === 0 && maps.every(isMap) ? combine(maps, {}) : MERGE.call([maps], caller, named);
      return caller.jinja ? result : inObjectOrder(result);
    },
  },
  json_query: deep("data expr", jsonQuery),
  to_json: deep("value indent? sort_keys?", (value, indent = 0, sort = false) =>
    JSON.stringify(truthy(sort) ? sortKeys(toJson(value)) : toJson(value), null, asNumber(indent)),
  ),
  to_nice_json: deep("value indent?", (value, indent = 4) =>
    JSON.stringify(sortKeys(toJson(value)), null, asNumber(indent)),
  ),
  to_yaml: deep("value indent?", (value, indent = 2) => toYaml(value, indent, true)),
  to_nice_yaml: deep("value indent?", (value, indent = 4) => toYaml(value, indent, false)),
  from_json: reader("JSON", JSON.parse),
  from_yaml: reader("YAML", (text) => parse(text, { version: "1.1", logLevel: "error" })),
  from_yaml_all: strict("value", (value) =>
    value === null ? [] : typeof value === "string" ? loadYaml(value) : value,
  ),
  from_ini: ofText(readIniSections),
};
