import { Problem } from "../../common/diagnostic.js";
import { entriesOf, type Key } from "../../common/maps.js";
import { floatText, Numeral } from "../../common/numeral.js";
import type { LazyMap, Value, ValueMap } from "../../common/value.js";
import { equal, Instance, isMap, isMapping, typeName, Unknown } from "../../common/value.js";

// How Python prints, compares and goes through values. Jinja's bytes come from these.

const tuples = new WeakSet<Value[]>();

/** Marks a list as a tuple. That shows only in its text, and to the operator `%`. */
export function tuple(items: Value[]): Value[] {
  tuples.add(items);
  return items;
}

export function isTuple(value: Value): value is Value[] {
  return Array.isArray(value) && tuples.has(value);
}

export function pairsOf(map: ValueMap | LazyMap): [Key, Value][] {
  return isMap(map) ? entriesOf(map) : map.keys().map((key) => [key, map.get(key) ?? null]);
}

export function keysIn(map: ValueMap | LazyMap): Key[] {
  return isMap(map) ? entriesOf(map).map(([key]) => key) : map.keys();
}

/** Undefined for what is no number. As in Python, true is 1. */
export function numberOf(value: Value): number | undefined {
  if (value instanceof Numeral) return value.value;
  return typeof value === "number" || typeof value === "boolean" ? Number(value) : undefined;
}

export function isFloat(value: Value): boolean {
  return value instanceof Numeral ? value.isFloat : typeof value === "number" && !Number.isInteger(value);
}

/** Undefined for what is no integer. */
export function bigIntOf(value: Value): bigint | undefined {
  if (numberOf(value) === undefined || isFloat(value)) return undefined;
  return BigInt(value instanceof Numeral ? value.text : Number(value));
}

/** Python's `str`. */
export function str(value: Value): string {
  if (typeof value === "string") return value;
  return value instanceof Unknown ? value.preview : repr(value);
}

const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", "\\": "\\\\", "'": "\\'" };

/** Python's `repr`. */
export function repr(value: Value): string {
  if (typeof value === "string") {
    const quote = value.includes("'") && !value.includes('"') ? '"' : "'";
    const escaped = value.replace(/[\\']|(?! )[\p{C}\p{Z}]/gu, (char) =>
      char === "'" && quote === '"' ? char : (ESCAPES[char] ?? escapeCodePoint(char)),
    );
    return quote + escaped + quote;
  }
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number") return Number.isInteger(value) ? String(BigInt(value)) : floatText(value);
  if (value instanceof Numeral || value instanceof Instance) return value.text;
  if (value instanceof Unknown) return value.preview;
  if (!Array.isArray(value))
    return `{${pairsOf(value)
      .map(([key, each]) => `${repr(key)}: ${repr(each)}`)
      .join(", ")}}`;
  const items = value.map(repr).join(", ");
  return tuples.has(value) ? `(${items}${value.length === 1 ? "," : ""})` : `[${items}]`;
}

export function escapeCodePoint(char: string): string {
  const code = char.codePointAt(0) ?? 0;
  const [letter, width] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
  return `\\${letter}${code.toString(16).padStart(width, "0")}`;
}

/** The name of a value's class. */
export function className(value: Value): string {
  if (value === null) return "NoneType";
  if (value instanceof Instance) return value.type;
  if (Array.isArray(value)) return tuples.has(value) ? "tuple" : "list";
  if (typeof value === "string" || typeof value === "boolean") return typeof value === "string" ? "str" : "bool";
  return isMapping(value) ? "dict" : isFloat(value) ? "float" : "int";
}

/** Python's `==`. */
export function same(a: Value, b: Value): boolean {
  if (typeof a === "boolean" || typeof b === "boolean") return numberOf(a) === numberOf(b);
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((each, index) => same(each, b[index] ?? null));
  return a instanceof Instance && b instanceof Instance ? a.text === b.text : equal(a, b);
}

/** Negative if Python's `a < b`, and positive if `a > b`. */
export function order(a: Value, b: Value): number {
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x !== undefined && y !== undefined) return x === y ? 0 : x - y;
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  if (Array.isArray(a) && Array.isArray(b)) {
    const at = a.findIndex((each, index) => index < b.length && !same(each, b[index] ?? null));
    return at < 0 ? a.length - b.length : order(a[at] ?? null, b[at] ?? null);
  }
  // Dates and periods are ordered by their seconds.
  if (a instanceof Instance && b instanceof Instance && a.type === b.type && a.get(SECONDS) !== undefined)
    return order(a.get(SECONDS) ?? null, b.get(SECONDS) ?? null);
  throw new Problem("type", `${typeName(a)} cannot be compared with ${typeName(b)}`, {
    hint: 'convert one of them, as with "| int"',
  });
}

/** The attribute by which instances are ordered. */
export const SECONDS = "\0seconds";

/** What a Python loop over the value goes through. */
export function iterate(value: Value): Value[] {
  if (Array.isArray(value)) return value;
  if (typeof value === "string") return [...value];
  if (isMapping(value)) return keysIn(value);
  throw new Problem("type", `expected a list, map or string, but got ${typeName(value)}`);
}

/** Python's `part in whole`. */
export function isIn(part: Value, whole: Value): boolean {
  if (typeof whole !== "string") return iterate(whole).some((each) => same(each, part));
  if (typeof part === "string") return whole.includes(part);
  throw new Problem("type", `only text can be in text, and this is ${typeName(part)}`, { hint: 'add "| string"' });
}
