import { Problem } from "../../common/diagnostic.js";

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", "\\": "\\" };

const WORD = "\\p{L}\\p{N}_";
const UNICODE_ESCAPES: Readonly<Record<string, string>> = {
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
  d: "\\p{Nd}",
  D: "\\P{Nd}",
  b: `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`,
  B: `(?:(?<=[${WORD}])(?=[${WORD}])|(?<![${WORD}])(?![${WORD}]))`,
};
const TOKEN =
  /\\.|\[(\^?)(\]?)((?:\\.|[^\]\\])*)\]|\(\?P=(\w+)\)|\(\?P<|\(\?#[^)]*\)|\{,(\d+)\}|\{\d+,?\d*\}|[$^.{}\]]/gsu;

/** With the flag u, JavaScript refuses a backslash before a character that needs none. */
function unicodeEscape(char: string, inClass: boolean): string {
  if (inClass && char === "w") return WORD;
  if (Object.hasOwn(UNICODE_ESCAPES, char) && (!inClass || /d/i.test(char))) return UNICODE_ESCAPES[char] as string;
  return /[A-Za-z\d]/.test(char) ? `\\${char}` : `\\u{${char.codePointAt(0)?.toString(16)}}`;
}

/** Compiles a regular expression as Python reads it. `flags` are JavaScript's. With u, `\w`, `\d` and `\b` know every script. */
export function pythonRegex(pattern: string, flags = ""): RegExp {
  const [inline = "", letters = ""] = /^(?:\(\?([aimsux]+)\))/.exec(pattern) ?? [];
  const all = [...new Set(flags + letters.replace(/[aux]/g, ""))]
    .filter((flag) => flag !== "u" || !letters.includes("a"))
    .join("");
  const unicode = all.includes("u");
  // Without the flag m, Python's $ also matches before a newline at the very end.
  const multiline = all.includes("m");
  const spelled: Record<string, string> = {
    "\\A": "(?<![^])",
    "\\Z": "(?![^])",
    $: multiline ? "(?![^\\n])" : "(?=\\n?(?![^]))",
    "^": multiline ? "(?<![^\\n])" : "^",
    ".": all.includes("s") ? "." : "[^\\n]",
    "(?P<": "(?<",
    "{": "\\{",
    "}": "\\}",
    "]": "\\]",
  };
  const written = pattern.slice(inline.length);
  const source = (
    letters.includes("x") ? written.replace(/(\\.|\[(?:\\.|[^\]])*\])|\s+|#[^\n]*/gs, "$1") : written
  ).replace(TOKEN, (token, not, bracket, rest: string | undefined, name, most) => {
    if (rest !== undefined) {
      const members = unicode
        ? rest.replace(/(?<=\\[wds])-|-(?=\\[wds])|\\(.)/gsu, (_, char = "-") => unicodeEscape(char, true))
        : rest;
      return `[${not}${bracket && "\\]"}${members}]`;
    }
    if (name !== undefined) return `\\k<${name}>`;
    if (most !== undefined) return `{0,${most}}`;
    if (token.startsWith("(?#")) return "";
    return spelled[token] ?? (unicode && token.startsWith("\\") ? unicodeEscape(token.slice(1), false) : token);
  });
  try {
    return new RegExp(source, all);
  } catch (error) {
    const why = (error as Error).message.replace(/.*: /s, "").toLowerCase();
    throw new Problem("regex", `${JSON.stringify(pattern)} is not a valid regular expression: ${why}`);
  }
}

/** Fills `\1` and `\g<name>` in from a match. */
export function expandMatch(replacement: string, match: RegExpMatchArray): string {
  return replacement.replace(/\\(?:g<(\w+)>|([1-9]\d?)|(.))/gs, (all, name?: string, number?: string, char = "") => {
    const group = name ?? number;
    if (group === undefined) return ESCAPES[char] ?? all;
    const numbered = /^\d+$/.test(group);
    if (numbered ? Number(group) >= match.length : !Object.hasOwn(match.groups ?? {}, group))
      throw new Problem("regex", `the replacement uses ${all}, and the expression has no such group`);
    return (numbered ? match[Number(group)] : match.groups?.[group]) ?? "";
  });
}

/** Python's `re.sub`. `pattern` must be global, and a `count` of 0 means all. */
export function substitute(text: string, pattern: RegExp, replacement: string, count = 0): string {
  let [result, at] = ["", 0];
  for (const match of [...text.matchAll(pattern)].slice(0, count || undefined)) {
    result += text.slice(at, match.index) + expandMatch(replacement, match);
    at = match.index + match[0].length;
  }
  return result + text.slice(at);
}

export function escapeRegex(text: string): string {
  return text.replace(/[()[\]{}?*+\-|^$\\.&~#\s]/g, "\\$&");
}

/** A whole-text pattern from a glob with `*`, `?` and `[...]`. */
export function globRegex(glob: string): RegExp {
  const source = glob.replace(/\[(!?)([^\]]+)\]|./gs, (token, not: string, set?: string) => {
    if (set !== undefined) return `[${not && "^"}${set.replace(/[\\^]/g, "\\$&")}]`;
    return token === "*" ? ".*" : token === "?" ? "." : escapeRegex(token);
  });
  return pythonRegex(`^${source}\\Z`, "s");
}
