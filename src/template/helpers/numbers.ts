import { Problem } from "../../common/diagnostic.js";
import { float, integer } from "../../common/numeral.js";
import { toText, truthy, type Value } from "../../common/value.js";
import { fixed } from "../../formats/python/format.js";
import type { Helper, Helpers } from "./helper.js";
import { asList, asNumber, choose, scoped, strict } from "./helper.js";

function divisor(value: Value): number {
  if (asNumber(value) === 0) throw new Problem("type", "division by zero");
  return asNumber(value);
}

function add(a: Value, b: Value): Value {
  if (Array.isArray(a)) return [...a, ...asList(b)];
  return typeof a === "string" && typeof b === "string" ? a + b : asNumber(a) + asNumber(b);
}

function numeric(value: Value): number | undefined {
  const number = Number(typeof value === "boolean" ? value : toText(value).trim() || "none");
  return Number.isNaN(number) ? undefined : number;
}

/** Python rounds a half to the even neighbour. */
function nearestEven(number: number): number {
  return Math.abs(number % 1) === 0.5 ? 2 * Math.round(number / 2) : Math.round(number);
}

/** A helper whose result is a float to Jinja, which prints `8.0` where Handlebars prints `8`. */
function floating(signature: string, body: (...numbers: number[]) => number): Helper {
  return scoped(signature, (args, { jinja }) => (jinja ? float : Number)(body(...args.map(asNumber))));
}

const UNITS = "BKMGTPEZY";

function humanReadable(size: Value, bits: Value = false, unit: Value = null): string {
  const fitting = [...UNITS].findLastIndex((_, power) => asNumber(size) >= 1024 ** power);
  const power = Math.max(0, unit === null ? fitting : UNITS.indexOf(toText(unit).toUpperCase()));
  const word = truthy(bits) ? "bits" : "Bytes";
  return `${fixed(asNumber(size) / 1024 ** power, 2)} ${power === 0 ? word : `${UNITS[power]}${word[0]}`}`;
}

function humanToBytes(size: Value, usual: Value = "B"): Value {
  const [, number, unit = toText(usual ?? "B")] = /^(\d*\.?\d+)\s*([A-Za-z]+)?\s*$/.exec(toText(size)) ?? [];
  const power = UNITS.indexOf(unit.charAt(0).toUpperCase());
  if (number === undefined || power < 0) throw new Problem("type", 'expected a size, such as "10 MB"');
  return integer(BigInt(nearestEven(Number(number) * 1024 ** power)));
}

function fileSize(value: Value, binary: Value = false): string {
  const [size, base] = [asNumber(value), truthy(binary) ? 1024 : 1000];
  if (size < base) return size === 1 ? "1 Byte" : `${Math.trunc(size)} Bytes`;
  const power = [...UNITS].findLastIndex((_, each) => size >= base ** each);
  return `${fixed(size / base ** power, 1)} ${truthy(binary) ? `${UNITS[power]}iB` : `${UNITS[power]}B`.replace("K", "k")}`;
}

export const numberHelpers: Helpers = {
  add: strict("a b", add),
  sub: strict("a b", (a, b) => asNumber(a) - asNumber(b)),
  mul: strict("a b", (a, b) => asNumber(a) * asNumber(b)),
  div: strict("a b", (a, b) => asNumber(a) / divisor(b)),
  floordiv: strict("a b", (a, b) => Math.floor(asNumber(a) / divisor(b))),
  mod: strict("a b", (a, b) => asNumber(a) - Math.floor(asNumber(a) / divisor(b)) * asNumber(b)),
  pow: floating("a b", (a, b) => a ** b),
  abs: strict("number", (number) => Math.abs(asNumber(number))),
  round: strict("number precision? method?", (number, precision = 0, method = "common") => {
    const scale = 10 ** asNumber(precision);
    return (
      choose(method, { common: nearestEven, ceil: Math.ceil, floor: Math.floor }, "method")(asNumber(number) * scale) /
      scale
    );
  }),
  int: strict("value default?", (value, otherwise = 0) =>
    numeric(value) === undefined ? otherwise : Math.trunc(numeric(value) ?? 0) || 0,
  ),
  float: strict("value default?", (value, otherwise = 0) => numeric(value) ?? otherwise),
  log: floating("number base?", (number, base = Math.E) =>
    base === 10 ? Math.log10(number) : Math.log(number) / Math.log(base),
  ),
  root: floating("number base?", (number, base = 2) => (base === 2 ? Math.sqrt(number) : number ** (1 / base))),
  human_readable: strict("size isbits? unit?", humanReadable),
  human_to_bytes: strict("size default_unit? isbits?", humanToBytes),
  filesizeformat: strict("size binary?", fileSize),
};
