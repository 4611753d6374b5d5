import { Problem } from "../../common/diagnostic.js";
import { MAX_VALUES } from "../../common/limits.js";
import type { Value, ValueMap } from "../../common/value.js";
import { isMapping, member, typeName } from "../../common/value.js";
import { bigIntOf, isFloat, isTuple, numberOf, repr, str } from "./values.js";

/** How one value is to be written. */
interface Spec {
  readonly fill: string;
  /** `<`, `>`, `^`, or `=` for padding between the sign and the digits. */
  readonly align: string;
  readonly sign: string;
  readonly alternate: boolean;
  readonly width: number;
  readonly grouping: string;
  readonly precision: number | undefined;
  readonly type: string;
}

function refuse(why: string): never {
  throw new Problem("type", `cannot format this: ${why}`);
}

/** Python's `template % values`. */
export function percentFormat(template: string, values: Value): string {
  const queue = isTuple(values) ? [...values] : [values];
  const take = (): Value => (queue.length > 0 ? (queue.shift() ?? null) : refuse("there are too few values"));
  const text = template.replace(
    /%(?:\(([^)]*)\))?([-+ #0]*)(\*|\d*)(?:\.(\d*))?[hlL]?(.?)/gs,
    (_, key: string | undefined, flags: string, width: string, precision: string | undefined, type: string) => {
      if (type === "%") return "%";
      if (!/[srdiuoxXeEfFgGc]/.test(type)) refuse(`%${type} is no conversion`);
      const columns = Number(width === "*" ? numberOf(take()) : width);
      let value = key === undefined ? take() : member(values, key);
      if (value === undefined) refuse(`there is no value for ${key}`);
      if (/[sr]/.test(type)) value = type === "s" ? str(value) : repr(value);
      if (/[diu]/.test(type) && isFloat(value)) value = Math.trunc(numberOf(value) ?? 0);
      const zeros = flags.includes("0") && !flags.includes("-") && !/[sr]/.test(type);
      return write(value, {
        fill: zeros ? "0" : " ",
        align: zeros ? "=" : flags.includes("-") ? "<" : ">",
        sign: /\+/.exec(flags)?.[0] ?? / /.exec(flags)?.[0] ?? "",
        alternate: flags.includes("#"),
        width: columns,
        grouping: "",
        precision: precision === undefined ? undefined : Number(precision),
        type: type.replace(/[iu]/, "d").replace("r", "s"),
      });
    },
  );
  if (queue.length > 0 && !isMapping(values) && (isTuple(values) || !Array.isArray(values)))
    refuse("there are too many values");
  return text;
}

/** Python's `template.format(*args, **named)`. */
export function braceFormat(template: string, args: readonly Value[], named: ValueMap): string {
  let next = 0;
  const field = (name: string): Value => {
    const [first = "", ...path] = name.split(/\.|\]?\[|\]\.?/).filter((part, index) => index === 0 || part !== "");
    const start = /^\d*$/.test(first) ? args[first === "" ? next++ : Number(first)] : member(named, first);
    const value = path.reduce((owner, key) => (owner === undefined ? owner : member(owner, key)), start);
    return value === undefined ? refuse(`there is no value for {${name}}`) : value;
  };
  return template.replace(
    /\{\{|\}\}|\{([^{}!:]*)(?:!([rs]))?(?::((?:[^{}]|\{[^{}]*\})*))?\}/g,
    (all, name: string | undefined, conversion: string | undefined, written: string = "") => {
      if (name === undefined) return all.charAt(0);
      const value = conversion === undefined ? field(name) : (conversion === "r" ? repr : str)(field(name));
      const spec = written.replace(/\{([^{}]*)\}/g, (_, inner: string) => str(field(inner)));
      if (spec === "") return str(value);
      const [, fill, align, sign = "", hash, zero, width, grouping = "", precision, type = ""] =
        /^(?:(.)?([<>^=]))?([-+ ])?(#)?(0)?(\d*)([,_])?(?:\.(\d+))?([sbcdoxXeEfFgG%])?$/su.exec(spec) ??
        refuse(`"${spec}" is no format`);
      const isText = typeof value === "string";
      return write(value, {
        fill: fill ?? zero ?? " ",
        align: align ?? (isText ? "<" : zero ? "=" : ">"),
        sign: sign.replace("-", ""),
        alternate: hash !== undefined,
        width: Number(width),
        grouping,
        precision: precision === undefined ? undefined : Number(precision),
        type: type || (isText ? "s" : isFloat(value) && precision !== undefined ? "g" : isFloat(value) ? "" : "d"),
      });
    },
  );
}

function write(value: Value, spec: Spec): string {
  const { fill, align, width, type, precision } = spec;
  if (width > MAX_VALUES || (type !== "s" && (precision ?? 0) > 90)) refuse("the width or the precision is too large");
  const [sign, body] =
    type === "s" || type === "c"
      ? [
          "",
          [...(type === "c" && typeof value === "number" ? String.fromCodePoint(value) : str(value))]
            .slice(0, precision)
            .join(""),
        ]
      : digitsOf(value, spec);
  const gap = Math.max(0, width - [...(sign + body)].length);
  if (align === "=") return sign + fill.repeat(gap) + body;
  const left = align === "<" ? 0 : align === "^" ? Math.floor(gap / 2) : gap;
  return fill.repeat(left) + sign + body + fill.repeat(gap - left);
}

const BASES: Readonly<Record<string, number>> = { d: 10, b: 2, o: 8, x: 16 };

/** A number's sign with the prefix of its base, and its digits. */
function digitsOf(value: Value, { type, precision, sign, alternate, grouping }: Spec): [string, string] {
  const number = numberOf(value) ?? refuse(`a number is needed, and this is ${typeName(value)}`);
  const [kind, size] = [type.toLowerCase(), Math.abs(number)];
  const base = BASES[kind];
  let digits: string;
  if (base)
    digits = (bigIntOf(value) ?? refuse("a whole number is needed"))
      .toString(base)
      .replace("-", "")
      .padStart(precision ?? 0, "0");
  else if (kind === "" || !Number.isFinite(size)) digits = repr(value).replace("-", "");
  else if (kind === "g") digits = general(size, Math.max(precision ?? 6, 1));
  else if (kind === "e") digits = exponential(size, precision ?? 6);
  else digits = kind === "%" ? `${fixed(size * 100, precision ?? 6)}%` : fixed(size, precision ?? 6);
  if (grouping) digits = digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, grouping));
  const prefix =
    (number < 0 || Object.is(number, -0) ? "-" : sign) + (alternate && base && base !== 10 ? `0${type}` : "");
  return [prefix, type === kind ? digits : digits.toUpperCase()];
}

/** `toFixed`, but an exact half goes to the even digit, as in Python. */
export function fixed(number: number, places: number): string {
  if (Math.abs(number) >= 1e21) return `${BigInt(number)}${places > 0 ? `.${"0".repeat(places)}` : ""}`;
  const exact = number.toFixed(100);
  const end = exact.indexOf(".") + 1 + places;
  const kept = exact.slice(0, end).replace(/\.$/, "");
  return /^50*$/.test(exact.slice(end)) && /[02468]$/.test(kept) ? kept : number.toFixed(places);
}

function exponential(number: number, places: number): string {
  return number.toExponential(places).replace(/(?<=e[-+])\d$/, "0$&");
}

function general(number: number, significant: number): string {
  const power = Number(number.toExponential(significant - 1).split("e")[1]);
  const text =
    power < -4 || power >= significant ? exponential(number, significant - 1) : fixed(number, significant - 1 - power);
  return text.replace(/\.0*(?=e|$)|(\.\d*?)0+(?=e|$)/, "$1");
}
