import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import { hasUnknown, toText, truthy, unknownFrom } from "../../common/value.js";
import { percentFormat } from "../../formats/python/format.js";
import { escapeRegex, expandMatch, pythonRegex, substitute } from "../../formats/python/regex.js";
import { tuple } from "../../formats/python/values.js";
import type { Caller, Helper, Helpers } from "./helper.js";
import { asNumber, choose, ofText, scoped, strict, values } from "./helper.js";

/** In Jinja, `\w`, `\d` and `\b` know every script, as they do in Python. */
export function regex(pattern: Value, ignoreCase: Value, multiline: Value, { jinja }: Caller, more = ""): RegExp {
  return pythonRegex(
    toText(pattern),
    `${more}${truthy(ignoreCase) ? "i" : ""}${truthy(multiline) ? "m" : ""}${jinja ? "u" : ""}`,
  );
}

function split(text: Value, by: Value = null, most: Value = -1): string[] {
  if (by === null) return toText(text).match(/\S+/g)?.slice() ?? [];
  const parts = toText(text).split(toText(by));
  const kept = asNumber(most) < 0 ? parts.length : asNumber(most);
  return parts.length > kept ? [...parts.slice(0, kept), parts.slice(kept).join(toText(by))] : parts;
}

function strip(sides: (characters: string) => string): Helper {
  return strict("text chars?", (text, chars = null) =>
    toText(text).replace(new RegExp(sides(chars === null ? "\\s" : `[${escapeRegex(toText(chars))}]`), "g"), ""),
  );
}

function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();
}

export function joined(items: Value[], separator: string): Value {
  const result = items.map(toText).join(separator);
  return hasUnknown(items) ? unknownFrom(items, result) : result;
}

export const textHelpers: Helpers = {
  string: ofText(String),
  concat: { signature: "first more...", call: (args) => joined(values(args), "") },
  trim: strip((each) => `^${each}+|${each}+$`),
  lstrip: strip((each) => `^${each}+`),
  rstrip: strip((each) => `${each}+$`),
  lower: ofText((text) => text.toLowerCase()),
  upper: ofText((text) => text.toUpperCase()),
  capitalize: ofText(capitalize),
  startswith: strict("text start", (text, start) =>
    [start].flat().some((each) => toText(text).startsWith(toText(each))),
  ),
  endswith: strict("text end", (text, end) => [end].flat().some((each) => toText(text).endsWith(toText(each)))),
  find: strict("text part", (text, part) => toText(text).indexOf(toText(part))),
  replace: strict("text old new", (text, old, fresh) => toText(text).split(toText(old)).join(toText(fresh))),
  split: strict("text sep? maxsplit?", split),
  splitlines: ofText((text) => (text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/))),
  title: ofText((text) => text.replace(/[^-\s({[<]+/g, capitalize)),
  wordcount: ofText((text) => text.match(/[\p{L}\p{N}_]+/gu)?.length ?? 0),
  format: scoped("text values... **", ([text = "", ...rest], _, named) =>
    percentFormat(toText(text), rest.length > 0 ? tuple(rest) : named),
  ),
  regex_escape: strict("text re_type?", (text, type = "python") =>
    choose(
      type,
      { python: escapeRegex, posix_basic: (each: string) => each.replace(/[\].[^$*\\]/g, "\\$&") },
      "kind of expression",
    )(toText(text)),
  ),
  regex_replace: scoped(
    "text pattern replacement? ignorecase? multiline? count? mandatory_count?",
    (
      [text = "", pattern = "", replacement = "", ignoreCase = false, multiline = false, count = 0, needed = 0],
      caller,
    ) => {
      const compiled = regex(pattern, ignoreCase, multiline, caller, "g");
      const found = truthy(needed)
        ? Math.min([...toText(text).matchAll(compiled)].length, asNumber(count) || Infinity)
        : 0;
      if (found !== asNumber(needed))
        throw new Problem("regex", `the expression must match ${toText(needed)} time(s), and matches ${found}`);
      return substitute(toText(text), compiled, toText(replacement), asNumber(count));
    },
  ),
  regex_search: scoped(
    "text pattern groups... ignorecase? multiline?",
    ([text = "", pattern = "", ...groups], caller, named) => {
      const match = regex(pattern, named.ignorecase ?? false, named.multiline ?? false, caller).exec(toText(text));
      return match && (groups.length > 0 ? groups.map((group) => expandMatch(toText(group), match)) : match[0]);
    },
  ),
  regex_findall: scoped(
    "text pattern multiline? ignorecase?",
    ([text = "", pattern = "", multiline = false, ignoreCase = false], caller) =>
      [...toText(text).matchAll(regex(pattern, ignoreCase, multiline, caller, "g"))].map(([all, ...groups]) =>
        groups.length > 1 ? tuple(groups.map((group) => group ?? "")) : groups.length === 1 ? (groups[0] ?? "") : all,
      ),
  ),
};
