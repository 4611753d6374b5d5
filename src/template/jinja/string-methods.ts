import { Problem } from "../../common/diagnostic.js";
import { toText, truthy, Unknown, unknownFrom, type Value } from "../../common/value.js";
import { braceFormat } from "../../formats/python/format.js";
import { iterate, tuple } from "../../formats/python/values.js";
import type { Helper, Helpers } from "../helpers/helper.js";
import { asNumber, ofText, scoped, shallow, strict, wrong } from "../helpers/helper.js";
import { center } from "../helpers/layout.js";
import { TESTS } from "../helpers/tests.js";
import { textHelpers } from "../helpers/text.js";
import { concatenate } from "./operators.js";

/** A method whose arguments are all text, but for a count at the end. */
function ofTexts(signature: string, body: (text: string, ...rest: string[]) => Value): Helper {
  return strict(signature, (text, ...rest) =>
    body(toText(text), ...rest.map((each) => (each === undefined ? each : toText(each)) as string)),
  );
}

const backwards = (text: string): string => [...text].reverse().join("");

function split(text: string, by: Value, most: Value): string[] {
  const limit = asNumber(most) < 0 ? Infinity : asNumber(most);
  if (by === "") throw new Problem("type", "the separator is empty");
  if (by !== null) {
    const parts = text.split(typeof by === "string" ? by : wrong("text", by));
    return parts.length > limit ? [...parts.slice(0, limit), parts.slice(limit).join(toText(by))] : parts;
  }
  const words = [...text.matchAll(/\S+/g)];
  return words.slice(0, limit + 1).map((word, at) => (at === limit ? text.slice(word.index) : word[0]));
}

function partition(text: string, by: string, at: number, otherwise: string[]): Value {
  return tuple(at < 0 ? otherwise : [text.slice(0, at), by, text.slice(at + by.length)]);
}

function found(at: number): number {
  if (at < 0) throw new Problem("type", "the text does not have that part");
  return at;
}

const matches = (pattern: RegExp): Helper => ofText((text) => pattern.test(text));
const { trim, lstrip, rstrip, lower, upper, capitalize, startswith, endswith } = textHelpers as Record<string, Helper>;

/** The methods of Python's `str`. */
export const STRING_METHODS = {
  strip: trim,
  lstrip,
  rstrip,
  lower,
  casefold: lower,
  upper,
  capitalize,
  startswith,
  endswith,
  islower: TESTS.lower,
  isupper: TESTS.upper,
  title: ofText((text) =>
    text.replace(/(\p{L})(\p{L}*)/gu, (_, first: string, rest: string) => first.toUpperCase() + rest.toLowerCase()),
  ),
  swapcase: ofText((text) =>
    text.replace(/./gu, (char) => (char === char.toUpperCase() ? char.toLowerCase() : char.toUpperCase())),
  ),
  split: strict("text sep? maxsplit?", (text, by = null, most = -1) => split(toText(text), by, most)),
  rsplit: strict("text sep? maxsplit?", (text, by = null, most = -1) =>
    split(backwards(toText(text)), by === null ? null : backwards(toText(by)), most)
      .map(backwards)
      .reverse(),
  ),
  splitlines: strict("text keepends?", (text, keep = false) =>
    [...toText(text).matchAll(/(?!$)([^\r\n]*)(?:\r\n?|\n|$)/g)].map(([whole, line = ""]) =>
      truthy(keep) ? whole : line,
    ),
  ),
  partition: ofTexts("text sep", (text, by) => partition(text, by, text.indexOf(by), [text, "", ""])),
  rpartition: ofTexts("text sep", (text, by) => partition(text, by, text.lastIndexOf(by), ["", "", text])),
  join: shallow("text items", (separator, items) =>
    items instanceof Unknown ? unknownFrom(items) : concatenate(iterate(items), toText(separator)),
  ),
  replace: ofTexts("text old new count?", (text, old, fresh, count = "-1") => {
    const parts = old === "" ? ["", ...text, ""] : text.split(old);
    const replaced = Number(count) < 0 ? parts.length : Number(count) + 1;
    return [parts.slice(0, replaced).join(fresh), ...parts.slice(replaced)].join(old);
  }),
  removeprefix: ofTexts("text prefix", (text, prefix) => (text.startsWith(prefix) ? text.slice(prefix.length) : text)),
  removesuffix: ofTexts("text suffix", (text, suffix) =>
    text.endsWith(suffix) ? text.slice(0, text.length - suffix.length) : text,
  ),
  find: ofTexts("text part start?", (text, part, start = "0") => text.indexOf(part, Number(start))),
  rfind: ofTexts("text part", (text, part) => text.lastIndexOf(part)),
  index: ofTexts("text part", (text, part) => found(text.indexOf(part))),
  rindex: ofTexts("text part", (text, part) => found(text.lastIndexOf(part))),
  count: ofTexts("text part", (text, part) => (part === "" ? [...text].length + 1 : text.split(part).length - 1)),
  format: scoped("text values... **", ([text = "", ...rest], _, named) => braceFormat(toText(text), rest, named)),
  center: strict("text width fillchar?", center),
  ljust: ofTexts("text width fillchar?", (text, width, fill = " ") => text.padEnd(Number(width), fill)),
  rjust: ofTexts("text width fillchar?", (text, width, fill = " ") => text.padStart(Number(width), fill)),
  zfill: ofTexts("text width", (text, width) =>
    text.replace(/(?<=^[-+]?)(?![-+])/, "0".repeat(Math.max(0, Number(width) - text.length))),
  ),
  isdigit: matches(/^\p{Nd}+$/u),
  isdecimal: matches(/^\p{Nd}+$/u),
  isnumeric: matches(/^\p{N}+$/u),
  isalpha: matches(/^\p{L}+$/u),
  isalnum: matches(/^[\p{L}\p{N}]+$/u),
  isspace: matches(/^\s+$/),
} as Helpers;
