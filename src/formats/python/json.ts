import { Problem } from "../../common/diagnostic.js";
import { type Key, mapOf } from "../../common/maps.js";
import { float, integer } from "../../common/numeral.js";
import type { Value } from "../../common/value.js";
import { Instance, isMapping } from "../../common/value.js";
import { order, pairsOf, repr } from "./values.js";

export interface JsonStyle {
  readonly indent?: string;
  readonly sortKeys?: boolean;
  /** Every other character is escaped. The default is true. */
  readonly ascii?: boolean;
  /** What comes between items, and between a key and its value. */
  readonly separators?: readonly string[];
}

const CONSTANTS: Readonly<Record<string, string>> = { inf: "Infinity", "-inf": "-Infinity", nan: "NaN" };

/** Python's `json.dumps`. */
export function dumpJson(value: Value, { indent, sortKeys, ascii = true, separators }: JsonStyle = {}): string {
  const [comma = "", colon = ""] = separators ?? [indent === undefined ? ", " : ",", ": "];
  const quote = (text: string): string =>
    ascii
      ? JSON.stringify(text).replace(/[^\0-\x7e]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)
      : JSON.stringify(text);
  const write = (each: Value, margin: string): string => {
    const inner = indent === undefined ? "" : margin + indent;
    const wrap = (open: string, items: string[], close: string): string =>
      items.length === 0 ? open + close : `${open}${inner}${items.join(comma + inner)}${margin}${close}`;
    if (typeof each === "string") return quote(each);
    if (each instanceof Instance) return quote(each.type === "datetime" ? each.text.replace(" ", "T") : each.text);
    if (Array.isArray(each))
      return wrap(
        "[",
        each.map((item) => write(item, inner)),
        "]",
      );
    if (!isMapping(each))
      return each === null || typeof each === "boolean" ? String(each) : (CONSTANTS[repr(each)] ?? repr(each));
    const pairs = sortKeys ? pairsOf(each).sort(([a], [b]) => order(a, b)) : pairsOf(each);
    return wrap(
      "{",
      pairs.map(([key, item]) => `${quote(String(key))}${colon}${write(item, inner)}`),
      "}",
    );
  };
  return write(value, indent === undefined ? "" : "\n");
}

/** Python's `json.loads`, which keeps the order of keys, tells 1.0 from 1, and loses no digit. */
export function loadJson(text: string): Value {
  try {
    JSON.parse(text);
  } catch {
    // The parser's message would quote the text, which may be a secret.
    throw new Problem("type", "this text is not JSON");
  }
  const tokens = text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}]+/g);
  const next = (): string => tokens.next().value?.[0] ?? "";
  const read = (token: string): Value => {
    if (token === "[" || token === "{") {
      const items: Value[] = [];
      for (let item = next(); item !== "]" && item !== "}"; item = next()) items.push(read(item));
      return token === "["
        ? items
        : mapOf(items.flatMap((key, index) => (index % 2 ? [] : [[key as Key, items[index + 1] ?? null] as const])));
    }
    if (!/^[-\d]/.test(token)) return JSON.parse(token) as Value;
    return /[.eE]/.test(token) ? float(Number(token)) : integer(BigInt(token));
  };
  return read(next());
}
