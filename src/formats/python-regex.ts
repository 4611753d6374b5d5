import { Problem } from "../common/diagnostic.js";

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", "\\": "\\" };

/** Compiles a regular expression as Python reads it. `flags` are JavaScript's. */
export function pythonRegex(pattern: string, flags = ""): RegExp {
  const [inline = "", letters = ""] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  const all = [...new Set(flags + letters)].join("");
  // Without the flag m, Python's $ also matches before a newline at the very end.
  const multiline = all.includes("m");
  const spelled: Record<string, string> = {
    "\\A": "(?<![^])",
    "\\Z": "(?![^])",
    $: multiline ? "(?![^\\n])" : "(?=\\n?(?![^]))",
    "^": multiline ? "(?<![^\\n])" : "^",
    ".": all.includes("s") ? "." : "[^\\n]",
    "(?P<": "(?<",
  };
  const source = pattern
    .slice(inline.length)
    .replace(
      /\\.|\[(\^?)(\]?)((?:\\.|[^\]\\])*)\]|\(\?P=(\w+)\)|\(\?P<|\{,(\d+)\}|[$^.]/gs,
      (token, not, bracket, rest, name, most) => {
        if (rest !== undefined) return `[${not}${bracket && "\\]"}${rest}]`;
        if (name !== undefined) return `\\k<${name}>`;
        return most === undefined ? (spelled[token] ?? token) : `{0,${most}}`;
      },
    );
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
