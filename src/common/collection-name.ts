/** A module's name without the `namespace.collection.` before it. */
export function withoutCollection(name: string): string {
  return name.replace(/^\w+\.\w+\./, "");
}
