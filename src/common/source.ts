export type Language = "handlebars" | "jinja";

/** A file of the user's project, kept whole so that an error can quote it. */
export interface Source {
  readonly path: string;
  readonly text: string;
  /** It came out of a vault, so no line of it may be quoted. */
  readonly secret?: boolean;
  /** The language of its templates and conditions. The default is Handlebars. */
  readonly language?: Language;
  /** The YAML tags that its own format has, which the reader is to handle. */
  readonly tags?: readonly string[];
}

/** A stretch of a source, in UTF-16 offsets. */
export interface Span {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
}

/** The line and column at which a span starts, both counted from 1, and the text of that line. */
export function position({ source, start }: Span): { line: number; column: number; text: string } {
  const before = source.text.slice(0, start);
  const lineStart = before.lastIndexOf("\n") + 1;
  const lineEnd = source.text.indexOf("\n", start);
  return {
    line: before.split("\n").length,
    column: start - lineStart + 1,
    text: source.text.slice(lineStart, lineEnd < 0 ? undefined : lineEnd).replace(/\r$/, ""),
  };
}

export function isJinja({ source }: Span): boolean {
  return source.language === "jinja";
}

export function whole(source: Source): Span {
  return { source, start: 0, end: source.text.length };
}

/**
 * Finds `text[start..end]` inside `span`, where `text` is what the span means. The two differ by
 * YAML's quotes and indentation, so this looks for the same occurrence of the same characters.
 */
export function narrow(span: Span, text: string, start: number, end: number): Span {
  const raw = span.source.text.slice(span.start, span.end);
  if (raw === text) return { source: span.source, start: span.start + start, end: span.start + end };
  const needle = text.slice(start, end);
  if (needle === "") return span;
  let found = raw.indexOf(needle);
  for (let at = text.indexOf(needle); at < start && found >= 0; at = text.indexOf(needle, at + 1)) {
    found = raw.indexOf(needle, found + 1);
  }
  return found < 0 ? span : { source: span.source, start: span.start + found, end: span.start + found + needle.length };
}
