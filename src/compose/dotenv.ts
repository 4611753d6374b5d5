import { Problem } from "../common/diagnostic.js";
import type { Source, Span } from "../common/source.js";

export interface DotenvEntry {
  readonly name: string;
  /** Still to be interpolated, so a plain dollar is doubled. It is undefined for a name that stands alone. */
  readonly written?: string;
  readonly span: Span;
}

const ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  $: "$$",
  '"': '"',
  "\\": "\\",
};

const verbatim = (text: string): string => text.replaceAll("$", "$$$$");

/** Reads a Compose env file, which unlike Podman's has quotes and comments. With `raw`, it has Podman's format. */
export function parseDotenv(file: Source, raw = false): DotenvEntry[] {
  // An error must not quote a line, since any line may hold a password.
  const source = { ...file, secret: true };
  const { text } = source;
  const entries: DotenvEntry[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  for (;;) {
    while (take(/\s+|#[^\n]*/y));
    if (at >= text.length) return entries;
    const span = { source, start: at, end: at + 1 };
    const [, name, sign] =
      take(raw ? /([^\s=]+)(=|$)/my : /(?:export[ \t]+)?([\p{L}\p{N}_.[\]-]+)[ \t]*(?:([=:])[ \t\u00a0]*|$)/muy) ?? [];
    if (name === undefined)
      throw new Problem("compose", "this line of an env file is not NAME=value", {
        span,
        hint: "a name has no spaces, a comment starts with #, and a value of several lines needs quotes",
      });
    if (!sign) entries.push({ name, span });
    else if (raw) entries.push({ name, written: verbatim(take(/[^\n]*/y)?.[0] ?? ""), span });
    else if (!/["']/.test(text[at] ?? ""))
      entries.push({
        name,
        written: take(/[^\n]*/y)?.[0]
          .split(" #")[0]
          ?.trimEnd(),
        span,
      });
    else {
      const [, double, single] = take(/"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'/sy) ?? [];
      const written = double === undefined ? single && verbatim(single.replace(/\\(.)/gs, unquote)) : decode(double);
      if (written === undefined) throw new Problem("compose", `the quote around ${name} is never closed`, { span });
      entries.push({ name, written, span });
    }
  }
}

function unquote(pair: string, char: string): string {
  return char === "'" ? char : pair;
}

function decode(text: string): string {
  return text.replace(/\\(?:0([0-3][0-7]{2})|(.))/gs, (pair, octal?: string, char = "") =>
    octal === undefined ? (ESCAPES[char] ?? pair) : String.fromCharCode(Number.parseInt(octal, 8)),
  );
}
