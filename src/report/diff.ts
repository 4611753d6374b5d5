import { isUtf8 } from "node:buffer";
import { inTheClear } from "../butane/readable.js";
import { libraries } from "../common/libraries.js";
import { toText, UNKNOWN_TEXT, Unknown } from "../common/value.js";
import { DIFF_LIMIT } from "../host/probes/paths.js";
import { type Content, type Diff, isText } from "../modules/module.js";
import { MASK, type Secrets } from "../template/secrets.js";
import { redactedLines } from "./redact.js";

/** The `KEY=`, `key: ` or `key ` that starts a line of most configuration files. */
const KEY = /^\s*(?:export |Environment="?)?"?[A-Za-z_][\w.-]*"?(?:\s*[=:]\s*|\s+)/;
const SENSITIVE = /^\s*(?:export |Environment="?)?\w*(?:PASSWORD|PASSWD|SECRET|TOKEN)\w*=/;

const MOST_LINES = 4000;

type Hunk = Record<"oldStart" | "oldLines" | "newStart" | "newLines", number> & { lines: string[] };

/** Attributes as `-name old` and `+name new`, then a unified diff. */
export function formatDiff(path: string, { attributes, content }: Diff, secrets: Secrets): string | undefined {
  const rows = attributes.flatMap(([name, before, after]) => [
    ...(before === undefined ? [] : [`-${name} ${toText(before)}`]),
    ...(after === undefined ? [] : [`+${name} ${toText(after)}`]),
  ]);
  const header = content
    ? [`--- ${content.before === null ? "/dev/null" : path}`, `+++ ${content.after === null ? "/dev/null" : path}`]
    : [];
  const lines = [...header, ...rows, ...(content ? hunks(path, content, secrets) : [])];
  return lines.length > 0 ? secrets.mask(`${lines.join("\n")}\n`) : undefined;
}

function readable(content: Content | null | undefined): string | undefined {
  if (content === null) return "";
  if (Buffer.isBuffer(content))
    return content.length <= DIFF_LIMIT && isUtf8(content) && !content.includes(0) ? content.toString() : undefined;
  const text = isText(content) ? toText(content) : undefined;
  return text !== undefined && text.length <= DIFF_LIMIT ? text : undefined;
}

function hunks(path: string, content: NonNullable<Diff["content"]>, secrets: Secrets): string[] {
  if (content.secret) return ["@@ not shown: it comes from a vault @@"];
  const [before, after] = [content.before, content.after]
    .map((each) => readable(each))
    .map((text) => text && inTheClear(text));
  if (before === undefined || after === undefined) return ["@@ not shown: it is binary, unreadable or over 256 KiB @@"];
  const patch =
    before === ""
      ? allNew(after)
      : libraries.structuredPatch()("", "", before, after, "", "", { context: 3, maxEditLength: MOST_LINES });
  if (!patch) return ["@@ not shown: more than 4,000 lines differ @@"];

  const holdsSecret = secrets.foundIn(content.after instanceof Unknown ? content.after : after);
  const added = patch.hunks.flatMap(({ lines }) =>
    lines.filter((line) => line.startsWith("+")).map((line) => line.slice(1)),
  );
  const open = new Set(
    (before === "" ? [] : added)
      .filter((line) => !secrets.foundIn(line) && !(holdsSecret && line.includes(UNKNOWN_TEXT)))
      .map(keyOf),
  );
  /** We know today's secrets, but not yesterday's. So an old line shows only if its successor is plainly no secret. */
  const hidesOld = (line: string): boolean => {
    const key = keyOf(line);
    if (key !== "" && open.has(key))
      return holdsSecret && added.some((each) => keyOf(each) === key && secrets.foundIn(each));
    return holdsSecret || (content.private && (key !== "" || content.after === null || content.edited === true));
  };
  const isPrivate = content.private || content.staysPrivate === true;
  const [oldText, newText] = [before, after].map((text) => redactedLines(path, text, isPrivate)) as [
    string[],
    string[],
  ];
  return patch.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldLines === 0 ? oldStart - 1 : oldStart},${oldLines} +${newLines === 0 ? newStart - 1 : newStart},${newLines} @@`,
    ...numbered(lines, oldStart - 1, newStart - 1).map(({ sign, text, index }) => {
      const hidden =
        (sign === "-" && hidesOld(text) && text.trim() !== "") ||
        (sign === " " && content.edited && content.private && text.trim() !== "") ||
        (SENSITIVE.test(text) && !text.includes(UNKNOWN_TEXT));
      if (!hidden) return sign + (sign === "\\" ? text : (sign === "-" ? oldText : newText)[index]);
      // Without "=" or ":", the first word may be the start of a passphrase, unless a new line has it too.
      const shown = /[=:]/.test(keyOf(text)) || added.some((each) => keyOf(each) === keyOf(text)) ? keyOf(text) : "";
      return sign + shown + MASK;
    }),
  ]);
}

/** The patch for a new file, which the library would find only by a search. */
function allNew(text: string): { hunks: Hunk[] } | undefined {
  const lines = text.split("\n").map((line) => `+${line}`);
  const whole = lines.at(-1) === "+";
  const count = lines.length - Number(whole);
  const rows = whole ? lines.slice(0, -1) : [...lines, "\\ No newline at end of file"];
  if (count > MOST_LINES) return undefined;
  return { hunks: count > 0 ? [{ oldStart: 1, oldLines: 0, newStart: 1, newLines: count, lines: rows }] : [] };
}

/** A hunk's lines, each with its index in the old text if it was removed, and else in the new one. */
function numbered(
  lines: readonly string[],
  oldIndex: number,
  newIndex: number,
): { sign: string; text: string; index: number }[] {
  return lines.map((line) => {
    const sign = line.charAt(0);
    const index = sign === "-" ? oldIndex : newIndex;
    if (sign === "-" || sign === " ") oldIndex++;
    if (sign === "+" || sign === " ") newIndex++;
    return { sign, text: line.slice(1), index };
  });
}

/** The key that a line starts with. Base64 ends in "=", which must not make a key of all that comes before. */
function keyOf(line: string): string {
  const key = KEY.exec(line)?.[0] ?? "";
  return /^=*$/.test(line.slice(key.length)) && key.length > 20 ? "" : key;
}
