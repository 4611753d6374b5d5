import type { Numeral } from "./numeral.js";

/** A key as Python has it. The object that holds the entry knows the key by its text. */
export type Key = string | number | boolean | null | Numeral;

/**
 * JavaScript moves keys such as "8080" to the front of an object, and makes text of every key. For a map that this
 * would alter, the keys are kept here in their own order and with their own types.
 */
const writtenKeys = new WeakMap<object, Map<string, Key>>();

/** A map whose entries stay in the order given. */
export function mapOf<T>(entries: Iterable<readonly [Key, T]>): Record<string, T> {
  const map: Record<string, T> = {};
  for (const [key, value] of entries) setEntry(map, key, value);
  return map;
}

export function setEntry<T>(map: Record<string, T>, key: Key, value: T): void {
  const text = String(key);
  if (!writtenKeys.has(map) && (typeof key !== "string" || /^\d+$/.test(key)))
    writtenKeys.set(map, new Map(Object.keys(map).map((each) => [each, each])));
  if (!Object.hasOwn(map, text)) writtenKeys.get(map)?.set(text, key);
  if (text === "__proto__")
    Object.defineProperty(map, text, { value, enumerable: true, writable: true, configurable: true });
  else map[text] = value;
}

export function deleteEntry(map: Record<string, unknown>, key: Key): void {
  writtenKeys.get(map)?.delete(String(key));
  delete map[String(key)];
}

export function entriesOf<T>(map: Readonly<Record<string, T>>): [Key, T][] {
  const keys = writtenKeys.get(map);
  return keys ? [...keys].map(([text, key]) => [key, map[text] as T]) : Object.entries(map);
}

export function mapValues<T, U>(
  map: Readonly<Record<string, T>>,
  change: (value: T, key: string) => U,
): Record<string, U> {
  return mapOf(entriesOf(map).map(([key, value]) => [key, change(value, String(key))]));
}

/** A copy of a map with one entry set, or with undefined, left out. */
export function withEntry<T>(map: ReadonlyMap<string, T>, key: string, value: T | undefined): ReadonlyMap<string, T> {
  return new Map([
    ...[...map].filter(([each]) => each !== key),
    ...(value === undefined ? [] : [[key, value] as const]),
  ]);
}
