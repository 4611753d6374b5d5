import type { Value, ValueMap } from "../../common/value.js";
import { toText, truthy } from "../../common/value.js";
import type { Helpers } from "./helper.js";
import { asNumber, choose, limited, scoped, strict } from "./helper.js";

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

function comment([text = "", style = "plain", decoration = null]: Value[], options: ValueMap, jinja: boolean): string {
  const [open = "", usual = "", close = ""] = choose(style, COMMENT_STYLES, "comment style");
  const start = decoration === null ? usual : toText(decoration);
  const option = (name: string, otherwise: string): string => toText(options[name] ?? otherwise);
  const repeated = (name: string): string[] =>
    Array<string>(limited(asNumber(options[`${name}_count`] ?? 1))).fill(option(name, start.trimEnd()));
  const lines = toText(text)
    .split("\n")
    // Ansible leaves the space on an empty line that is the last.
    .map((line, index, all) => (line === "" && !(jinja && index === all.length - 1) ? start.trimEnd() : start + line));
  const above = [option("beginning", open), ...repeated("prefix")]
    .filter(Boolean)
    .map((line) => line.replace(/^\n$/, ""));
  const all = [...above, ...lines, ...repeated("postfix"), ...[option("end", close)].filter(Boolean)];
  return (jinja ? all : all.filter(Boolean)).join(option("newline", "\n"));
}

export function center(text: Value, width: Value = 80, fill: Value = " "): string {
  const gap = Math.max(0, asNumber(width) - [...toText(text)].length);
  const left = Math.floor(gap / 2) + (gap & asNumber(width) & 1);
  return toText(fill).repeat(left) + toText(text) + toText(fill).repeat(gap - left);
}

function truncate(
  text: Value,
  length: Value = 255,
  midWord: Value = false,
  end: Value = "...",
  leeway: Value = 5,
): string {
  const chars = [...toText(text)];
  if (chars.length <= asNumber(length) + asNumber(leeway ?? 5)) return toText(text);
  const kept = chars.slice(0, asNumber(length) - toText(end).length).join("");
  return (truthy(midWord) ? kept : kept.replace(/ [^ ]*$/, "")) + toText(end);
}

function wrapLine(line: string, width: number, breakWords: boolean, atHyphens: boolean): string[] {
  const chunks = line
    .split(atHyphens ? /(\s+)|(?<=\p{L}{2}-|\p{L}-\p{L}-)(?=\p{L}-?\p{L})/u : /(\s+)/)
    .filter(Boolean)
    .reverse();
  const lines: string[] = [];
  while (chunks.length > 0) {
    if (lines.length > 0 && chunks.at(-1)?.trim() === "") chunks.pop();
    let current = "";
    while (chunks.length > 0 && current.length + (chunks.at(-1)?.length ?? 0) <= width) current += chunks.pop();
    const next = chunks.at(-1) ?? "";
    if (next.length > width && (breakWords || current === "")) {
      const room = breakWords ? width - current.length : next.length;
      const cut = (atHyphens && breakWords && /^.*[^-].*-/.exec(next.slice(0, room))?.[0].length) || room;
      current += next.slice(0, cut);
      chunks.splice(-1, 1, ...[next.slice(cut)].filter(Boolean));
    }
    if (current.trim() !== "") lines.push(current.trimEnd());
  }
  return lines;
}

function wordwrap(
  text: Value,
  width: Value = 79,
  breakWords: Value = true,
  newline: Value = null,
  atHyphens: Value = true,
): string {
  const joint = toText(newline ?? "\n");
  return toText(text)
    .replace(/\n$/, "")
    .split("\n")
    .map((line) => wrapLine(line, Math.max(asNumber(width), 1), truthy(breakWords), truthy(atHyphens)).join(joint))
    .join(joint);
}

/** Text in lines and columns. */
export const layoutHelpers: Helpers = {
  indent: strict("text width? first? blank?", indent),
  comment: scoped("text style? decoration? **", (args, { jinja }, options) => comment(args, options, jinja)),
  center: strict("text width?", center),
  truncate: strict("text length? killwords? end? leeway?", truncate),
  wordwrap: strict("text width? break_long_words? wrapstring? break_on_hyphens?", wordwrap),
};
