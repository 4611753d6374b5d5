import { type Diagnostic, Diagnostics } from "../../common/diagnostic.js";
import { narrow, type Span, whole } from "../../common/source.js";
import { fromJinja } from "./from-jinja.js";
import { parseCondition } from "./parse-condition.js";

/** A tag of Go's templates, as Podman's --format and Prometheus take them. */
const GO_TAG =
  /(?<!\\)\{\{-?\s*(?:(?:json|range|index|if|with|printf|println|len|table) [^}]*?)?(?:(?<=[\s{])\.\w|\$\w).*?\}\}|\{\{\s*json \.\s*\}\}/;

export interface Advice {
  /** Where in the line. */
  readonly start: number;
  readonly end: number;
  readonly message: string;
  readonly hint: string;
}

/** Recognises another template language in a line that Handlebars refuses. */
export function adviseOn(line: string): Advice | undefined {
  const go = GO_TAG.exec(line);
  if (go) {
    const hint = `to keep it for Podman, write \\${go[0]}`;
    return {
      start: go.index,
      end: go.index + go[0].length,
      message: "this is a Go template, and templates here are Handlebars",
      hint,
    };
  }
  // A tag that is only a name means the same in both languages.
  const tags = [
    ...line.matchAll(/\{%.*?%\}|\{# .*? -?#\}|\{\{(?!\s*[\w.]+\s*\}\}).*?\}\}|\{\{\s*[\w.]+\.\d+[\w.]*\s*\}\}/g),
  ];
  const tag =
    tags.find(([text]) => fromJinja(text) !== text || text.startsWith("{%")) ??
    tags.find(([text]) => /^\{\{[^#]*\|/.test(text));
  if (!tag) return undefined;
  const place = {
    start: tag.index,
    end: tag.index + tag[0].length,
    message: "this is Jinja, and templates here are Handlebars",
  };
  if (fromJinja(tag[0]) !== tag[0]) {
    const spelled = fromJinja(line).trim();
    return {
      ...place,
      hint: `write ${spelled}${spelled.includes("{{#let") ? " and end its reach with {{/let}}" : ""}`,
    };
  }
  return { ...place, hint: whyNot(tag[0]) };
}

function whyNot(tag: string): string {
  if (/^\{%[-+]?\s*(end)?raw/.test(tag)) return "write {{{{raw}}}} ... {{{{/raw}}}}";
  if (/^\{%[-+]?\s*include/.test(tag)) return 'write {{template "FILE"}}';
  if (tag.startsWith("{%"))
    return "the blocks are {{#if x}}, {{#unless x}}, {{#each xs as |x|}}, {{#with x}} and {{#let x as |name|}}";
  const text = tag.slice(2, -2);
  const diagnostics = new Diagnostics();
  diagnostics.attempt(() => parseCondition(text, whole({ path: "", text })));
  const [why] = diagnostics.all;
  return ["a helper comes first, as in {{default port 80}}", why?.message, why?.hint].filter(Boolean).join("; ");
}

/** Warns of each `{# ... #}` in Handlebars, where it is no comment. A shell's `${#name}` is left alone. */
export function jinjaComments(text: string, origin: Span): Diagnostic[] {
  if (!text.includes("{#")) return [];
  const kept = /\{\{\{\{\s*raw\s*\}\}\}\}.*?\{\{\{\{\/raw\}\}\}\}|\{\{!--.*?--\}\}|\{\{.*?\}\}|(?<!\$)(\{#.*?#\})/gs;
  return [...text.matchAll(kept)]
    .filter(([, comment]) => comment !== undefined)
    .map(({ index }) => ({
      severity: "warning",
      code: "jinja-comment",
      message: "this is a Jinja comment, and Handlebars keeps it as text",
      span: narrow(origin, text, index, index + 2),
      hint: "write {{!-- ... --}}, or keep it between {{{{raw}}}} and {{{{/raw}}}}",
    }));
}
