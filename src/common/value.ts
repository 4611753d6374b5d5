import { Problem } from "./diagnostic.js";
import { MAX_TEXT } from "./limits.js";
import { Numeral } from "./numeral.js";

export const UNKNOWN_TEXT = "(known after apply)";

/**
 * A value that cannot be had yet: its probe is unanswered, or a change must run first. Whatever is
 * computed from one is unknown too, so planning never has to stop for it.
 */
export class Unknown {
  constructor(
    /** The text as far as it is known, with UNKNOWN_TEXT for each gap. */
    readonly preview: string = UNKNOWN_TEXT,
    /** It will hold a secret. */
    readonly secret: boolean = false,
    /** The account whose id it waits for, as in `the group "db"`. */
    readonly unpinned?: string,
  ) {}
}

export const UNKNOWN: Unknown = new Unknown();

export type Maybe<T> = T | Unknown;

/** A map whose entries are costly, and so are computed one at a time: `hostvars`. */
export class LazyMap {
  constructor(
    readonly keys: () => string[],
    readonly get: (key: string) => Value | undefined,
  ) {}
}

/** One of Python's objects that is no data, such as a date or a macro. Its entries are its attributes. */
export class Instance extends LazyMap {
  constructor(
    readonly type: string,
    /** How it reads inside text. */
    readonly text: string,
    attribute: (name: string) => Value | undefined = () => undefined,
  ) {
    super(() => [], attribute);
  }
}

/** Jinja's `omit`. An argument or an entry that has this value is left out. */
export const OMIT: Instance = new Instance("omit", "<<Omit>>");

/** Evaluated data. A string here is text, and is never evaluated again. */
export type Value = null | boolean | number | Numeral | string | Unknown | LazyMap | Value[] | ValueMap;
export type ValueMap = { [key: string]: Value };

export function isMap(value: unknown): value is ValueMap {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** A map, be it lazy or not. */
export function isMapping(value: unknown): value is ValueMap | LazyMap {
  return isMap(value) || (value instanceof LazyMap && !(value instanceof Instance));
}

/** Whether any value in the tree passes `test`. */
export function someLeaf(value: Value, test: (leaf: Value) => boolean): boolean {
  if (Array.isArray(value)) return value.some((each) => someLeaf(each, test));
  return isMap(value) ? Object.values(value).some((each) => someLeaf(each, test)) : test(value);
}

export function hasUnknown(value: Value): boolean {
  return someLeaf(value, (leaf) => leaf instanceof Unknown);
}

/** An unknown computed from `inputs`, which is secret if one of them is. */
export function unknownFrom(inputs: Value, preview?: string): Unknown {
  const unknowns: Unknown[] = [];
  someLeaf(inputs, (leaf) => {
    if (leaf instanceof Unknown) unknowns.push(leaf);
    return false;
  });
  return new Unknown(
    preview,
    unknowns.some(({ secret }) => secret),
    unknowns.find(({ unpinned }) => unpinned)?.unpinned,
  );
}

export function keysOf(value: Value): string[] {
  if (value instanceof LazyMap) return value.keys();
  return isMap(value) ? Object.keys(value) : [];
}

const itemNames = new WeakMap<Value[], string[]>();

/** A list whose items can also be had by their names, like Python's named tuple. */
export function namedList(items: ValueMap): Value[] {
  const list = Object.values(items);
  itemNames.set(list, Object.keys(items));
  return list;
}

/** An own entry of a map or list; never anything from a prototype. */
export function member(value: Value, key: string): Value | undefined {
  if (value instanceof Unknown) return unknownFrom(value);
  if (value instanceof LazyMap) return value.get(key);
  if (typeof value === "string") return /^-?\d+$/.test(key) ? [...value].at(Number(key)) : undefined;
  if (Array.isArray(value))
    return /^-?\d+$/.test(key) ? value.at(Number(key)) : value[itemNames.get(value)?.indexOf(key) ?? -1];
  return isMap(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

export function truthy(value: Value): boolean {
  if (Array.isArray(value)) return value.length > 0;
  if (value instanceof Numeral) return value.value !== 0;
  return isMap(value) ? Object.keys(value).length > 0 : Boolean(value);
}

export function equal(a: Value, b: Value): boolean {
  if (a instanceof Numeral && b instanceof Numeral && !a.isFloat && !b.isFloat) return a.text === b.text;
  if (a instanceof Numeral) return equal(b, a.value);
  if (b instanceof Numeral) return a === b.value;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((each, index) => equal(each, b[index] ?? null));
  }
  if (isMap(a) && isMap(b)) {
    const sameKeys = equal(Object.keys(a).sort(), Object.keys(b).sort());
    return sameKeys && Object.entries(a).every(([key, each]) => equal(each, b[key] ?? null));
  }
  return a === b;
}

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Plain data, with each unknown as its preview and each string passed through `text`. */
export function toJson(value: Value, text: (each: string) => string = String): Json {
  if (value instanceof Unknown) return text(value.preview);
  if (typeof value === "string") return text(value);
  if (value instanceof Instance) return value === OMIT ? null : value.text;
  if (value instanceof Numeral) return Number.isSafeInteger(value.value) ? value.value : text(value.text);
  if (Array.isArray(value)) return value.map((each) => toJson(each, text));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(keysOf(value).map((key) => [key, toJson(member(value, key) ?? null, text)]));
}

/** How a value reads inside text. */
export function toText(value: Value): string {
  if (value instanceof Unknown) return value.preview;
  if (value === null) return "";
  if (value instanceof Numeral || value instanceof Instance) return value.text;
  return typeof value === "object" ? JSON.stringify(toJson(value)) : String(value);
}

export function typeName(value: unknown): string {
  if (value === null || value === undefined) return "nothing";
  if (Array.isArray(value)) return "a list";
  if (value instanceof Numeral) return "a number";
  if (value instanceof Instance) return `a ${value.type}`;
  return typeof value === "object" ? "a map" : `a ${typeof value}`;
}

/** Ansible's spellings of true and false. */
export function toBoolean(value: unknown): boolean | undefined {
  if (typeof value === "object") return undefined;
  if (/^(true|yes|on|1)$/i.test(String(value))) return true;
  return /^(false|no|off|0)$/i.test(String(value)) ? false : undefined;
}

export function sortKeys(data: Json): Json {
  if (Array.isArray(data)) return data.map(sortKeys);
  if (data === null || typeof data !== "object") return data;
  return Object.fromEntries(
    Object.entries(data)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, each]) => [key, sortKeys(each)]),
  );
}

export function tooLong(): Problem {
  return new Problem("limit", "this gives more than 64 MiB of text");
}

export function checkSize<T extends Value>(value: T): T {
  if (typeof value === "string" && value.length > MAX_TEXT) throw tooLong();
  return value;
}

/** Undefined if it is not JSON. */
export function parseJson(text: string): Value | undefined {
  try {
    return JSON.parse(text) as Value;
  } catch {
    return undefined;
  }
}
