import { Problem } from "../../common/diagnostic.js";
import { isMap, member, toBoolean, toText, Unknown, type Value, type ValueMap } from "../../common/value.js";
import { percentFormat } from "../../formats/python/format.js";
import { pythonRegex } from "../../formats/python/regex.js";
import { pairsOf } from "../../formats/python/values.js";
import { asMap, asNumber, limited } from "../helpers/helper.js";
import { product, subelements, zip } from "../helpers/lists.js";
import { flatten } from "../jinja/filters.js";
import { pick, randomFrom } from "../jinja/random.js";
import { defined, findVariable, Undefined } from "../scope.js";
import { inlineOptions, type Lookups } from "./lookup.js";

/** `term` is `start=1 end=5 stride=2 format=web%02d`, or the same as `1-5/2:web%02d`. */
function sequence(term: string, options: ValueMap): string[] {
  const short = /^(?:(?<start>\w+)-)?(?<end>\w+)(?:\/(?<stride>\w+))?(?::(?<format>.+))?$/.exec(term)?.groups;
  const given = short
    ? Object.fromEntries(Object.entries(short).filter(([, value]) => value))
    : inlineOptions(term).inline;
  const { start = 1, end, stride = 1, count, format = "%d", ...others } = { ...options, ...given };
  if ((end === undefined) === (count === undefined) || Object.keys(others).length > 0)
    throw new Problem("lookup", "a sequence takes either end or count, and may have start, stride and format");
  const number = (value: Value): number => (/^0x[\da-f]+$/i.test(toText(value)) ? Number(value) : asNumber(value));
  const [from, step] = [number(start), number(stride)];
  const length = step === 0 ? 0 : end === undefined ? number(count ?? 0) : Math.floor((number(end) - from) / step) + 1;
  if (end !== undefined && (number(end) - from) * step < 0)
    throw new Problem("lookup", "the sequence's stride leads away from its end");
  return Array.from({ length: limited(length) }, (_, index) => percentFormat(toText(format), from + index * step));
}

const asItems = (term: Value): Value[] => (Array.isArray(term) ? term : [term]);
const nested = { run: (terms: Value[]): Value[] => product(terms.map(asItems)).map((row) => row.flat()) };

/** The lookups that only rearrange values. */
export const dataLookups: Lookups = {
  list: { run: (terms) => terms },
  items: { run: (terms) => terms.flat() },
  flattened: { run: (terms) => flatten(terms) },
  indexed_items: { run: (terms) => [...terms.flat().entries()] },
  dict: { run: (terms) => terms.flatMap((term) => pairsOf(asMap(term)).map(([key, value]) => ({ key, value }))) },
  nested,
  cartesian: nested,
  together: { run: (terms) => zip(terms.map(asItems), Math.max).map((row) => row.flat()) },
  subelements: {
    run([items = null, path = null, flags = null]) {
      // An item no longer has the list that its second half comes from.
      const without = (item: Value): Value =>
        isMap(item) ? Object.fromEntries(Object.entries(item).filter(([key]) => key !== path)) : item;
      const pairs = subelements(items, path, toBoolean(member(flags, "skip_missing")) ?? false);
      return pairs.map((pair) => [without(member(pair, "0") ?? null), member(pair, "1") ?? null]);
    },
  },
  sequence: {
    options: "start end stride count format",
    run: (terms, options) => (terms.length > 0 ? terms : [""]).flatMap((term) => sequence(toText(term), options)),
  },
  random_choice: {
    run(terms, _, caller) {
      const random = randomFrom(null, caller);
      return random instanceof Unknown ? random : terms.length > 0 ? [pick(terms, random)] : [];
    },
  },
  vars: {
    options: "default",
    run: (terms, options, { scope }) =>
      terms.map((name) => {
        const found = findVariable(scope, toText(name), () => undefined);
        return found instanceof Undefined && options.default !== undefined ? options.default : defined(found);
      }),
  },
  varnames: {
    run: (terms, _, { scope }) =>
      terms.flatMap((term) => scope.names().filter((name) => pythonRegex(toText(term)).test(name))),
  },
};
