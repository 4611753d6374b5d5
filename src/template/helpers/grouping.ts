import { chunks } from "../../common/chunks.js";
import { hasUnknown, namedList, truthy, unknownFrom, type Value } from "../../common/value.js";
import { iterate, order, same, tuple } from "../../formats/python/values.js";
import { defined, Undefined } from "../scope.js";
import type { Helpers } from "./helper.js";
import { asNumber, attributeOf, limited, strict } from "./helper.js";

/** Jinja compares text without regard to case, unless it is told otherwise. */
export function folded(value: Value, caseSensitive: Value): Value {
  return typeof value === "string" && !truthy(caseSensitive) ? value.toLowerCase() : value;
}

/** Each group is a pair, whose parts are also called `grouper` and `list`. */
function groupBy(items: Value, attribute: Value, otherwise: Value = null, caseSensitive: Value = false): Value {
  const keyed = iterate(items).map((item) => {
    const found = attributeOf(item, attribute);
    const grouper = found instanceof Undefined && otherwise !== null ? otherwise : defined(found);
    return { item, grouper, key: folded(grouper, caseSensitive) };
  });
  if (hasUnknown(keyed)) return unknownFrom(keyed);
  const groups: { key: Value; grouper: Value; list: Value[] }[] = [];
  for (const { item, grouper, key } of keyed.sort((a, b) => order(a.key, b.key))) {
    const last = groups.at(-1);
    if (last && same(last.key, key)) last.list.push(item);
    else groups.push({ key, grouper, list: [item] });
  }
  return groups.map(({ grouper, list }) => tuple(namedList({ grouper, list })));
}

function batch(items: Value, count: Value, fill: Value = null): Value[][] {
  const [all, size] = [iterate(items), limited(Math.max(asNumber(count), 1))];
  return chunks(all, size).map((row) =>
    fill === null ? row : [...row, ...Array<Value>(size - row.length).fill(fill)],
  );
}

/** Jinja's `slice`: the items in some columns of nearly equal length. */
export function columns(items: Value, count: Value, fill: Value = null): Value[][] {
  const [all, length] = [iterate(items), limited(asNumber(count))];
  const [size, longer] = [Math.floor(all.length / length), all.length % length];
  const start = (index: number): number => index * size + Math.min(index, longer);
  return Array.from({ length }, (_, index) => [
    ...all.slice(start(index), start(index + 1)),
    ...(fill !== null && index >= longer ? [fill] : []),
  ]);
}

/** Every choice of `size` items: in each order, or only in the list's own. */
function choices(items: Value[], size: number, ordered: boolean): Value[][] {
  let rows: number[][] = [[]];
  for (let count = 0; count < size && rows.length > 0; count++) {
    limited(rows.length * items.length);
    rows = rows.flatMap((row) =>
      [...items.keys()]
        .filter((at) => (ordered ? !row.includes(at) : at > (row.at(-1) ?? -1)))
        .map((at) => [...row, at]),
    );
  }
  return rows.map((row) => tuple(row.map((at) => items[at] ?? null)));
}

/** Lists of lists. */
export const groupingHelpers: Helpers = {
  groupby: strict("items attribute default? case_sensitive?", groupBy),
  batch: strict("items linecount fill_with?", batch),
  permutations: strict("items size?", (items, size = null) =>
    choices(iterate(items), asNumber(size ?? iterate(items).length), true),
  ),
  combinations: strict("items size", (items, size) => choices(iterate(items), asNumber(size), false)),
};
