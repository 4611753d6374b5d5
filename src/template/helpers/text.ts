import { createHash } from "node:crypto";
import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import { hasUnknown, isMap, toText, truthy, unknownFrom } from "../../common/value.js";
import { sha512Crypt } from "../../formats/crypt.js";
import { escapeRegex, expandMatch, pythonRegex, substitute } from "../../formats/python-regex.js";
import { quote } from "../../formats/shell.js";
import type { Helper, Helpers } from "./helper.js";
import { asNumber, choose, ofText, scoped, strict, values } from "./helper.js";

function regex(pattern: Value, ignoreCase: Value, multiline: Value, more = ""): RegExp {
  return pythonRegex(toText(pattern), `${more}${truthy(ignoreCase) ? "i" : ""}${truthy(multiline) ? "m" : ""}`);
}

function indent(text: Value, width: Value = 4, first: Value = false, blank: Value = false): string {
  const margin = typeof width === "string" ? width : " ".repeat(Math.min(Math.max(asNumber(width), 0), 1000));
  return toText(text)
    .split("\n")
    .map((line, index) => ((index === 0 ? truthy(first) : line !== "" || truthy(blank)) ? margin + line : line))
    .join("\n");
}

/** The line that opens a comment, what starts each of its lines, and the line that closes it. */
const COMMENT_STYLES: Readonly<Record<string, readonly string[]>> = {
  plain: ["", "# ", ""],
  erlang: ["", "% ", ""],
  c: ["", "// ", ""],
  cblock: ["/*", " * ", " */"],
  xml: ["<!--", " - ", "-->"],
};

function comment(text: Value, style: Value = "plain", decoration: Value = null): string {
  const [open, usual = "", close] = choose(style, COMMENT_STYLES, "comment style");
  const start = decoration === null ? usual : toText(decoration);
  const lines = toText(text)
    .split("\n")
    .map((line) => (line === "" ? start.trimEnd() : start + line));
  return [open, start.trimEnd(), ...lines, start.trimEnd(), close].filter((line) => line !== "").join("\n");
}

function percentEncode(value: Value): string {
  return toText(value).replace(/[^\w.~-]/gu, (char) =>
    Buffer.from(char).toString("hex").toUpperCase().replace(/../g, "%$&"),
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

function passwordHash(password: Value, type: Value = "sha512", salt: Value = null, rounds: Value = 5000): string {
  if (!/^[./\dA-Za-z]{1,16}$/.test(toText(salt))) {
    throw new Problem("helper-arguments", "password_hash needs a salt of 1 to 16 letters and digits", {
      hint: 'with a random salt every run would change the password; write {{password_hash secret "sha512" "somesalt"}}',
    });
  }
  const hash = choose(type, { sha512: sha512Crypt }, "kind of password hash");
  return hash(toText(password), toText(salt), Math.min(Math.max(asNumber(rounds), 1000), 1_000_000));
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
  capitalize: ofText((text) => text.charAt(0).toUpperCase() + text.slice(1).toLowerCase()),
  startswith: strict("text start", (text, start) =>
    [start].flat().some((each) => toText(text).startsWith(toText(each))),
  ),
  endswith: strict("text end", (text, end) => [end].flat().some((each) => toText(text).endsWith(toText(each)))),
  find: strict("text part", (text, part) => toText(text).indexOf(toText(part))),
  replace: strict("text old new", (text, old, fresh) => toText(text).split(toText(old)).join(toText(fresh))),
  split: strict("text sep? maxsplit?", split),
  splitlines: ofText((text) => (text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/))),
  indent: strict("text width? first? blank?", indent),
  comment: strict("text style? decoration?", comment),
  basename: ofText((path) => posix.basename(path)),
  dirname: ofText(posix.dirname),
  splitext: ofText((path) => [path.slice(0, path.length - posix.extname(path).length), posix.extname(path)]),
  quote: ofText(quote),
  b64encode: ofText((text) => Buffer.from(text).toString("base64")),
  b64decode: ofText((text) => Buffer.from(text, "base64").toString()),
  urlencode: strict("value", (value) =>
    isMap(value)
      ? Object.entries(value)
          .map((pair) => pair.map(percentEncode).join("=").replaceAll("%20", "+"))
          .join("&")
      : percentEncode(value),
  ),
  hash: strict("text hashtype?", (text, type = "sha1") => {
    const algorithm = choose(type, { md5: "md5", sha1: "sha1", sha256: "sha256", sha512: "sha512" }, "hash");
    return createHash(algorithm).update(toText(text)).digest("hex");
  }),
  password_hash: strict("password hashtype? salt? rounds?", passwordHash),
  regex_escape: ofText(escapeRegex),
  regex_replace: strict(
    "text pattern replacement? ignorecase? multiline? count?",
    (text, pattern, replacement = "", ignoreCase = false, multiline = false, count = 0) =>
      substitute(toText(text), regex(pattern, ignoreCase, multiline, "g"), toText(replacement), asNumber(count)),
  ),
  regex_search: scoped(
    "text pattern groups... ignorecase? multiline?",
    ([text = "", pattern = "", ...groups], _, named) => {
      const match = regex(pattern, named.ignorecase ?? false, named.multiline ?? false).exec(toText(text));
      return match && (groups.length > 0 ? groups.map((group) => expandMatch(toText(group), match)) : match[0]);
    },
  ),
  regex_findall: strict("text pattern multiline? ignorecase?", (text, pattern, multiline = false, ignoreCase = false) =>
    [...toText(text).matchAll(regex(pattern, ignoreCase, multiline, "g"))].map(([all, ...groups]) =>
      groups.length > 1 ? groups.map((group) => group ?? "") : groups.length === 1 ? (groups[0] ?? "") : all,
    ),
  ),
};
