type Unwritable<T> =
  T extends Map<infer Key, infer Item>
    ? ReadonlyMap<Key, Item>
    : T extends Set<infer Item>
      ? ReadonlySet<Item>
      : T extends (infer Item)[]
        ? readonly Item[]
        : T;

/** An object whose fields and collections change only through its own methods. */
export type Protected<T> = { readonly [Key in keyof T]: Unwritable<T[Key]> };

/** An object's fields without its methods, so that nothing can change it. */
export type Frozen<T> = Protected<{
  [Key in keyof T as T[Key] extends (...args: never[]) => unknown ? never : Key]: T[Key];
}>;

/** A copy of an instance, with its own maps, sets and arrays. Their entries are shared. */
export function copyOf<T extends object>(source: T): T {
  const copy = (value: unknown): unknown => {
    if (value instanceof Map) return new Map(value);
    if (value instanceof Set) return new Set(value);
    return Array.isArray(value) ? [...value] : value;
  };
  const fields = Object.entries(source).map(([key, value]) => [key, copy(value)]);
  return Object.assign(Object.create(Object.getPrototypeOf(source)), Object.fromEntries(fields));
}
