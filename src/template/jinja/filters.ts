import { mapOf } from "../../common/maps.js";
import { float, integer } from "../../common/numeral.js";
import type { Value } from "../../common/value.js";
import { hasUnknown, isMap, isMapping, member, toText, truthy, Unknown, unknownFrom } from "../../common/value.js";
import { fixed } from "../../formats/python/format.js";
import { dumpJson, type JsonStyle, loadJson } from "../../formats/python/json.js";
import { bigIntOf, isFloat, iterate, numberOf, order, pairsOf, repr, str, tuple } from "../../formats/python/values.js";
import { dumpYaml } from "../../formats/python/yaml-dump.js";
import { loadYaml } from "../../formats/python/yaml-load.js";
import { escapeHtml, percentEncode, queryString } from "../helpers/encodings.js";
import { columns, folded } from "../helpers/grouping.js";
import type { Helper, Helpers } from "../helpers/helper.js";
import {
  asList,
  asMap,
  asNumber,
  choose,
  deep,
  keyedBy,
  ofText,
  scoped,
  shallow,
  strict,
  wrong,
} from "../helpers/helper.js";
import { unique } from "../helpers/lists.js";
import { UndefinedName } from "../scope.js";
import { add, concatenate } from "./operators.js";
import { randomFilters } from "./random.js";
import { STRING_METHODS } from "./string-methods.js";
import { vaultFilters } from "./vault.js";

function nothingIn(): never {
  throw new UndefinedName("", "the list is empty", undefined, undefined);
}

/** `attribute` may list several, with commas. Unknown if a key is. */
export function sorted(
  items: Value,
  reverse: Value = false,
  caseSensitive: Value = false,
  attribute: Value = null,
): Value[] | Unknown {
  const keys = (attribute === null ? [null] : toText(attribute).split(",")).map(keyedBy);
  const keyed = iterate(items).map((item) => ({ item, key: keys.map((key) => folded(key(item), caseSensitive)) }));
  if (hasUnknown(keyed)) return unknownFrom(keyed);
  return keyed.sort((a, b) => (truthy(reverse) ? order(b.key, a.key) : order(a.key, b.key))).map(({ item }) => item);
}

function extreme(reverse: boolean): Helper {
  return strict("items case_sensitive? attribute?", (items, caseSensitive, attribute) => {
    const all = sorted(items, reverse, caseSensitive, attribute);
    return all instanceof Unknown ? all : all.length > 0 ? (all[0] ?? null) : nothingIn();
  });
}

function end(index: 0 | -1): Helper {
  return shallow("items", (items) => (iterate(items).length > 0 ? (iterate(items).at(index) ?? null) : nothingIn()));
}

/** Python's `float()`. Undefined where that fails. */
function toFloat(value: Value): number | undefined {
  if (typeof value !== "string") return numberOf(value);
  const text = value.trim().replace(/(?<=\d)_(?=\d)/g, "");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function toInteger(value: Value, otherwise: Value = 0, base: Value = 10): Value {
  const prefix = { 2: "0b", 8: "0o", 16: "0x" }[asNumber(base)] ?? "";
  const [, sign = "", digits = ""] =
    /^([-+]?)(\w+)$/.exec(typeof value === "string" ? value.trim().replaceAll("_", "") : "") ?? [];
  const whole = digits.toLowerCase().startsWith(prefix) ? digits : prefix + digits;
  if (/^(\d+|0b[01]+|0o[0-7]+|0x[\da-f]+)$/i.test(whole) && (prefix !== "" || base === 0 || /^\d+$/.test(whole)))
    return integer(BigInt(whole) * (sign === "-" ? -1n : 1n));
  if (typeof value !== "boolean" && bigIntOf(value) !== undefined) return value;
  const number = toFloat(value);
  return number !== undefined && Number.isFinite(number) ? integer(BigInt(Math.trunc(number))) : otherwise;
}

function round(value: Value, precision: Value = 0, method: Value = "common"): Value {
  const [number, places] = [numberOf(value) ?? wrong("a number", value), asNumber(precision)];
  const toward = choose(method, { common: undefined, ceil: Math.ceil, floor: Math.floor }, "method");
  if (toward) return float((toward(number * 10 ** places) + 0) / 10 ** places);
  const nearest =
    places < 0 ? Number(fixed(number / 10 ** -places, 0)) * 10 ** -places : Number(fixed(number, Math.min(places, 90)));
  return isFloat(value) ? float(nearest) : nearest + 0;
}

export function flatten(items: Value, levels: Value = null, skipNulls: Value = true): Value[] {
  return asList(items).flatMap((item) => {
    if (truthy(skipNulls) && (item === null || item === "None" || item === "null")) return [];
    return Array.isArray(item) && levels !== 0
      ? flatten(item, levels === null ? null : asNumber(levels) - 1, skipNulls)
      : [item];
  });
}

function json(usual: JsonStyle): Helper {
  return deep(
    "value indent? sort_keys? ensure_ascii? separators? **",
    (value, indent = usual.indent ?? null, sortKeys = usual.sortKeys ?? false, ascii = true, separators = null) =>
      dumpJson(value, {
        indent:
          indent === null ? undefined : typeof indent === "string" ? indent : " ".repeat(Math.max(asNumber(indent), 0)),
        sortKeys: truthy(sortKeys),
        ascii: truthy(ascii),
        separators: usual.separators ?? (separators === null ? undefined : asList(separators).map(toText)),
      }),
  );
}

function yaml(usualIndent: number, usualFlow: boolean | null): Helper {
  return deep(
    "value indent? width? default_flow_style? sort_keys? explicit_start? explicit_end? default_style?",
    (
      value,
      indent = usualIndent,
      width = null,
      flow = usualFlow,
      sortKeys = true,
      start = false,
      finish = false,
      quote = null,
    ) =>
      dumpYaml(value, {
        indent: asNumber(indent ?? 2),
        width: asNumber(width ?? 80),
        flow: flow === null ? null : truthy(flow),
        sortKeys: truthy(sortKeys),
        explicitStart: truthy(start),
        explicitEnd: truthy(finish),
        quote: truthy(quote) ? choose(quote, { '"': '"', "'": "'" }, "default_style") : undefined,
      }),
  );
}

/** The filters whose result in Ansible differs from that of the helper of the same name, and those that only Jinja has. */
export const JINJA_FILTERS: Helpers = {
  ...randomFilters,
  ...vaultFilters,
  string: deep("value", str),
  pprint: deep("value", (value) => repr(withSortedKeys(value))),
  safe: shallow("value", (value) => value),
  e: escapeHtml,
  forceescape: escapeHtml,
  attr: shallow("value name", (value, name) => keyedBy(name)(value)),
  int: strict("value default? base?", toInteger),
  float: strict("value default?", (value, otherwise = float(0)) =>
    toFloat(value) === undefined ? otherwise : float(toFloat(value) ?? 0),
  ),
  round: strict("number precision? method?", round),
  abs: strict("number", (number) =>
    (isFloat(number) ? float : Number)(Math.abs(numberOf(number) ?? wrong("a number", number))),
  ),
  sum: strict("items attribute? start?", (items, attribute = null, start = 0) => {
    const parts = iterate(items).map(keyedBy(attribute));
    return hasUnknown(parts) ? unknownFrom(parts) : parts.reduce(add, start);
  }),
  first: end(0),
  last: end(-1),
  sort: strict("items reverse? case_sensitive? attribute?", sorted),
  min: extreme(false),
  max: extreme(true),
  unique: strict("items case_sensitive? attribute?", (items, caseSensitive = false, attribute = null) =>
    unique(iterate(items), (item) => folded(keyedBy(attribute)(item), caseSensitive)),
  ),
  dictsort: shallow("map case_sensitive? by? reverse?", (map, caseSensitive = false, by = "key", reverse = false) =>
    sorted(
      pairsOf(asMap(map)).map(tuple),
      reverse,
      caseSensitive,
      choose(by, { key: "0", value: "1" }, "part to sort by"),
    ),
  ),
  flatten: strict("items levels? skip_nulls?", flatten),
  slice: strict("items slices fill_with?", columns),
  join: shallow("items d? attribute?", (items, separator = "", attribute = null) =>
    concatenate(iterate(items).map(keyedBy(attribute)), str(separator)),
  ),
  replace: scoped("text old new count?", ([text = "", old = "", fresh = "", count = null], caller) =>
    (STRING_METHODS.replace as Helper).call([text, str(old), str(fresh), count ?? -1], caller, {}),
  ),
  split: STRING_METHODS.split as Helper,
  basename: ofText((path) => path.slice(path.lastIndexOf("/") + 1)),
  dirname: ofText((path) => path.slice(0, path.lastIndexOf("/") + 1).replace(/(?<=[^/])\/+$/, "")),
  fileglob: scoped("text", ([pattern = ""], { scope }) => scope.files.glob(toText(pattern))),
  quote: strict("value", (value) => {
    const text = str(value ?? "");
    return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'"'"'`)}'`;
  }),
  urlencode: strict("value", (value) => {
    if (!isMapping(value) && !Array.isArray(value)) return percentEncode(str(value)).replaceAll("%2F", "/");
    return queryString((isMapping(value) ? pairsOf(value) : value).map((pair) => iterate(pair).map(str)));
  }),
  to_json: json({}),
  to_nice_json: json({ indent: "    ", sortKeys: true, separators: [",", ": "] }),
  tojson: deep("value indent?", (value, indent = null) =>
    dumpJson(value, { indent: indent === null ? undefined : " ".repeat(asNumber(indent)), sortKeys: true }).replace(
      /[<>&']/g,
      (char) => `\\u00${char.charCodeAt(0).toString(16)}`,
    ),
  ),
  to_yaml: yaml(2, null),
  to_nice_yaml: yaml(4, false),
  from_json: strict("value", (value) => loadJson(typeof value === "string" ? value : wrong("text", value))),
  from_yaml: strict("value", (value) => (typeof value === "string" ? (loadYaml(value)[0] ?? null) : value)),
};

function withSortedKeys(value: Value): Value {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  return isMap(value)
    ? mapOf(
        Object.keys(value)
          .sort()
          .map((key) => [key, withSortedKeys(member(value, key) ?? null)]),
      )
    : value;
}
