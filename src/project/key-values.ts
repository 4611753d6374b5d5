import { Problem } from "../common/diagnostic.js";
import { narrow, type Span } from "../common/source.js";
import { splitWords } from "../formats/shell.js";
import { YamlNode } from "./yaml.js";

/** A run of text that white space does not end: white space inside quotes or a tag belongs to it. */
const WORD = /(?:\{\{.*?\}\}|\{%.*?%\}|"(?:\{\{.*?\}\}|[^"\\]|\\.)*"|'[^']*'|\\.|\S)+/gs;

export interface KeyValues {
  readonly pairs: Map<string, YamlNode>;
  /** What is left of the text without them. */
  readonly rest: string;
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", "\\": "\\", '"': '"', "'": "'" };

/** Takes the `key=value` words out of a line, for the keys that `wanted` accepts. With `escapes`, `\n` is a line break. */
export function readKeyValues(
  text: string,
  origin: Span,
  wanted: (key: string) => boolean,
  escapes = false,
): KeyValues {
  const pairs = new Map<string, YamlNode>();
  const rest = text.replace(WORD, (word, start: number) => {
    const [, key, written = ""] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (key === undefined || !wanted(key)) return word;
    const span = narrow(origin, text, start + key.length + 1, start + word.length);
    const keySpan = narrow(origin, text, start, start + key.length);
    pairs.set(key, YamlNode.text(escapes ? decode(written) : unquote(written, span), span, keySpan));
    return "";
  });
  return { pairs, rest: pairs.size > 0 ? rest.trim() : rest };
}

/** Only quotes around the whole value are syntax. */
function unquote(written: string, span: Span): string {
  if (!/^(["']).*\1$/s.test(written)) return written;
  try {
    return written.includes("{{") ? written.slice(1, -1) : splitWords(written).join(" ");
  } catch (error) {
    throw error instanceof Problem ? error.with({ span }) : error;
  }
}

function decode(written: string): string {
  const inside = /^(["']).*\1$/s.test(written) ? written.slice(1, -1) : written;
  return inside.replace(/\{\{.*?\}\}|\\(.)/gs, (all, char = "") =>
    Object.hasOwn(ESCAPES, char) ? (ESCAPES[char] as string) : all,
  );
}
