import { Problem } from "../../common/diagnostic.js";
import { narrow, type Span } from "../../common/source.js";
import { escapeRegex } from "../../formats/python/regex.js";
import { TOKEN, type Token } from "../tokens.js";
import type { JinjaSettings } from "./settings.js";

export interface Tag {
  readonly kind: "output" | "statement";
  readonly tokens: readonly Token[];
  readonly span: Span;
}

interface Patterns {
  readonly open: RegExp;
  readonly rawEnd: RegExp;
  readonly commentEnd: RegExp;
  readonly statementEnd: RegExp;
  readonly outputEnd: RegExp;
}

const compiled = new Map<string, Patterns>();
const NEXT_TOKEN = new RegExp(TOKEN, "ysu");

function patternsFor(settings: JinjaSettings): Patterns {
  const key = JSON.stringify(settings);
  const known = compiled.get(key);
  if (known) return known;
  const [block, blockEnd] = [settings.block_start_string, settings.block_end_string].map(escapeRegex);
  const [variable, variableEnd] = [settings.variable_start_string, settings.variable_end_string].map(escapeRegex);
  const [comment, commentEnd] = [settings.comment_start_string, settings.comment_end_string].map(escapeRegex);
  const closing = (end = ""): string => `(?:\\+${end}|-${end}\\s*|${end}${settings.trim_blocks ? "\\n?" : ""})`;
  const openers = [block, variable, comment].toSorted((a = "", b = "") => b.length - a.length).join("|");
  const patterns = {
    open: new RegExp(`(${openers})([-+]?)(?:(?<=${block}[-+]?)(\\s*raw\\s*(?:-${blockEnd}\\s*|${blockEnd})))?`, "g"),
    rawEnd: new RegExp(`${block}([-+]?)\\s*endraw\\s*${closing(blockEnd)}`, "g"),
    commentEnd: new RegExp(closing(commentEnd), "g"),
    statementEnd: new RegExp(closing(blockEnd), "y"),
    outputEnd: new RegExp(`-${variableEnd}\\s*|${variableEnd}`, "y"),
  };
  compiled.set(key, patterns);
  return patterns;
}

/** Splits a template into text and tags, from `start` on. Comments, and the white space that tags take, are dropped. */
export function lex(written: string, start: number, origin: Span, settings: JinjaSettings): (string | Tag)[] {
  const text = settings.keep_trailing_newline ? written : written.replace(/\n$/, "");
  const patterns = patternsFor(settings);
  const parts: (string | Tag)[] = [];
  let at = start;

  const match = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    return pattern.exec(text);
  };
  /** Adds the text that comes before a tag, and moves past the tag. */
  const textBefore = (tag: RegExpExecArray | null, sign = "+"): void => {
    let data = text.slice(at, tag?.index);
    const lineStart = data.lastIndexOf("\n") + 1;
    const startsLine = lineStart > 0 || at === start || text[at - 1] === "\n";
    if (sign === "-") data = data.trimEnd();
    else if (sign === "" && settings.lstrip_blocks && startsLine && data.slice(lineStart).trim() === "")
      data = data.slice(0, lineStart);
    if (data !== "") parts.push(data.replace(/\r\n?|\n/g, settings.newline_sequence));
    at = tag ? tag.index + tag[0].length : text.length;
  };

  for (let open = match(patterns.open); open; open = match(patterns.open)) {
    const [opening, delimiter, sign, raw] = open;
    const { index } = open;
    const isOutput = delimiter === settings.variable_start_string;
    const unclosed = (what: string, hint?: string): never => {
      const span = narrow(origin, written, index, index + opening.length);
      throw new Problem("template-syntax", `this ${what} is never closed`, { span, hint });
    };
    textBefore(open, isOutput && sign === "" ? "+" : sign);
    if (raw !== undefined) {
      const end = match(patterns.rawEnd) ?? unclosed("raw block", "add {% endraw %}");
      textBefore(end, end[1]);
    } else if (delimiter === settings.comment_start_string) {
      const end =
        match(patterns.commentEnd) ??
        unclosed("comment", "a shell's ${#name} belongs between {% raw %} and {% endraw %}");
      at = end.index + end[0].length;
    } else {
      const tokens: Token[] = [];
      // Inside brackets, `}}` closes maps and not the tag.
      for (let depth = 0; ; ) {
        while (/\s/.test(text.charAt(at))) at++;
        const end = depth > 0 ? null : match(isOutput ? patterns.outputEnd : patterns.statementEnd);
        const [token] = end ?? match(NEXT_TOKEN) ?? unclosed(depth > 0 ? "tag has a bracket that" : "tag");
        if (!end) tokens.push({ text: token, start: at });
        at += token.length;
        if (end) break;
        depth += Number("([{".includes(token)) - Number(")]}".includes(token));
      }
      const span = narrow(origin, written, index, index + text.slice(index, at).trimEnd().length);
      parts.push({ kind: isOutput ? "output" : "statement", tokens, span });
    }
  }
  textBefore(null);
  return parts;
}
