import {
  type Alias,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  type Node,
  parseDocument,
  type Scalar,
  type YAMLError,
  type YAMLMap,
  YAMLParseError,
} from "yaml";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import { MAX_DEPTH, MAX_VALUES } from "../common/limits.js";
import { entriesOf, type Key, mapOf } from "../common/maps.js";
import { isJinja, type Source, type Span } from "../common/source.js";
import { isMap as isValueMap, UNKNOWN, type Unknown, type Value } from "../common/value.js";
import { scalarValue } from "../formats/python/yaml-load.js";
import { jinjaComments } from "../template/handlebars/syntax-hints.js";
import type { Scope } from "../template/scope.js";
import { Template, type Templated } from "../template/template.js";
import { parseLeniently } from "./ansible/lenient-yaml.js";
import type { Keyring } from "./keyring.js";
import { Sealed } from "./sealed.js";

/** A YAML value with its place in the file, and the same for everything inside it. */
export class YamlNode {
  constructor(
    readonly value: Templated,
    readonly span: Span,
    /** A map's entries by key, or a list's by index. */
    readonly entries: ReadonlyMap<string, YamlNode> = new Map(),
    /** The key that it stands under. */
    readonly keySpan: Span = span,
    /** One of the `tags` of its source. */
    readonly tag?: string,
  ) {}

  static map(entries: ReadonlyMap<string, YamlNode>, span: Span, keySpan?: Span): YamlNode {
    return new YamlNode(
      Object.fromEntries([...entries].map(([key, node]) => [key, node.value])),
      span,
      entries,
      keySpan,
    );
  }

  static text(text: string, span: Span, keySpan?: Span): YamlNode {
    return new YamlNode(templateOrText(text, span), span, undefined, keySpan);
  }

  /** An entry, unless it is missing or empty. */
  get(key: string): YamlNode | undefined {
    const node = this.entries.get(key);
    return node?.value === null ? undefined : node;
  }

  /** A map's entries, with each key as Python has it. */
  pairs(): [Key, YamlNode][] {
    const keys = isValueMap(this.value) ? entriesOf<Templated>(this.value).map(([key]) => key) : [];
    return keys.map((key) => [key, this.entries.get(String(key)) as YamlNode]);
  }

  /** A list's items. As in Ansible, one value may stand for a list of one. */
  items(): YamlNode[] {
    if (Array.isArray(this.value)) return [...this.entries.values()];
    return this.value === null ? [] : [this];
  }

  /** Text that is needed before any variable has a value. */
  literal(): string {
    if (!(this.value instanceof Template)) return String(this.value);
    throw new Problem("unsupported", "this cannot be a template, because it is read before any host's variables", {
      span: this.span,
    });
  }
}

/** Stands for a template whose error has been recorded. Its value is unknown, so that no other error follows from it. */
export class BrokenTemplate extends Template {
  constructor(span: Span) {
    super("{{null}}", span);
  }

  override evaluate(): Unknown {
    return UNKNOWN;
  }
}

/** Jinja inside a vault of variables. Its plain parts are secret, so all that it gives is. */
class VaultedTemplate extends Template {
  override evaluate(scope: Scope): Value {
    const value = super.evaluate(scope);
    scope.secrets.hide(value);
    return value;
  }
}

function templateOrText(text: string, span: Span): Template | string {
  if (isJinja(span)) return /\{[{%#]|^#jinja2:/.test(text) ? new Template(text, span) : text;
  if (!/\{[{%]/.test(text)) return text;
  const template = new Template(text, span);
  return text.includes("{{") ? template : text;
}

/** Throws for broken YAML. A broken template is recorded, so that the rest of the file is still checked. With `literal`, text is only text. */
export function parseYaml(written: Source, diagnostics: Diagnostics, literal = false, keyring?: Keyring): YamlNode {
  checkNesting(written);
  checkSize(written);
  const jinja = written.language === "jinja";
  const { text, document } = jinja
    ? parseLeniently(written.text)
    : {
        text: written.text,
        document: parseDocument(written.text, { prettyErrors: false, logLevel: "silent", uniqueKeys: false }),
      };
  const source = text === written.text ? written : { ...written, text };
  const errors = [...document.errors, ...(jinja ? [] : duplicateKeys(document.contents))].sort(
    (a, b) => a.pos[0] - b.pos[0],
  );
  if (errors.length > 0) throw syntaxErrors(errors, source);
  // A vault of variables holds data. One that is a list holds tasks or plays.
  const data = source.secret === true && !isSeq(document.contents);
  const converter = new Converter(source, diagnostics, literal || (data && !jinja), keyring, data);
  const root = converter.convert(document.contents, { source, start: 0, end: 0 });
  if (data) keyring?.secrets.hide(root.value as Value);
  return root;
}

/** The library's own check compares each key of a map with every other, which takes minutes for a large one. */
function duplicateKeys(node: unknown, found: YAMLError[] = []): YAMLError[] {
  if (isSeq(node)) for (const item of node.items) duplicateKeys(item, found);
  const seen = new Set<unknown>();
  for (const { key, value } of isMap(node) ? node.items : []) {
    const start = (isScalar(key) && key.range?.[0]) || 0;
    if (isScalar(key) && seen.has(key.value))
      found.push(new YAMLParseError([start, start + 1], "DUPLICATE_KEY", "Map keys must be unique"));
    if (isScalar(key)) seen.add(key.value);
    duplicateKeys(value, found);
  }
  return found;
}

/** The parser takes minutes over brackets that are nested by the million, and then runs out of stack. */
function checkNesting(source: Source): void {
  const deep = /(?:[[{]\s*(?:\w+:\s*)?){1000}|(?:- +){1000}/.exec(source.text);
  if (deep) throw tooDeep({ source, start: deep.index, end: deep.index + 1 });
}

/** The parser needs about a kilobyte for each value, so they are counted before it runs. */
function checkSize(source: Source): void {
  if (source.text.length < 2 * MAX_VALUES) return;
  let count = 0;
  for (const token of new Lexer().lex(source.text))
    if ((token === ":" || token === "-" || token === ",") && ++count > MAX_VALUES)
      throw new Problem("limit", `this file has more than ${MAX_VALUES} values`, {
        span: { source, start: 0, end: 0 },
        hint: "split it into several files",
      });
}

function tooDeep(span: Span): Problem {
  return new Problem("limit", `this file is nested more than ${MAX_DEPTH} deep`, { span });
}

function syntaxErrors(errors: YAMLError[], source: Source): Problem {
  const found = new Diagnostics();
  // After a syntax error the parser's guesses go astray; only duplicate keys are independent.
  for (const error of errors.filter((each, index) => index === 0 || each.code === "DUPLICATE_KEY")) {
    const [start, end] = error.pos;
    if (error.code === "RESOURCE_EXHAUSTION") return tooDeep({ source, start, end });
    const line = source.text.slice(source.text.lastIndexOf("\n", start - 1) + 1).split("\n", 1)[0] ?? "";
    const hints: Partial<Record<YAMLError["code"], string>> = {
      TAB_AS_INDENT: "indent with spaces",
      DUPLICATE_KEY: "this key is already set above; remove one of the two",
      MULTIPLE_DOCS: 'remove this "---"; a file holds one document',
      BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and quote a value that contains ": "',
    };
    const hint = LIKELY_CAUSES.find(([pattern]) => pattern.test(line))?.[1] ?? hints[error.code];
    found.error(
      "yaml",
      `invalid YAML${source.secret ? " inside the vault" : `: ${error.message.replace(/;.*/, "")}`}`,
      { span: { source, start, end }, hint },
    );
  }
  return new Problems(found.all);
}

const VAULT_TAG = /^!vault(-encrypted)?$/;
const QUOTE_IT = 'put quotes around a value that starts with {{, as in key: "{{ name }}"';

/** What a line that the parser refuses may show, and the fix for it. */
const LIKELY_CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^```/, "remove the Markdown fence around the YAML"],
  [/^\s*\u00a0|[:-]\u00a0/, "this line has a no-break space, as text from a web page does; type a plain one"],
  [/[:-]\s+\{\{/, QUOTE_IT],
];

class Converter {
  private count = 0;
  private depth = 0;
  /** The deepest level reached inside the value now being read. */
  private deepest = 0;
  /** Each anchor's value, and how many values that stands for. Null while it is still being read. */
  private readonly anchors = new Map<string, { node: YamlNode; size: number; height: number } | null>();

  constructor(
    private readonly source: Source,
    private readonly diagnostics: Diagnostics,
    private literal: boolean,
    private readonly keyring: Keyring | undefined,
    /** The file is a vault of variables. */
    private readonly vaulted: boolean,
  ) {}

  convert(node: unknown, keySpan: Span): YamlNode {
    if (isAlias(node)) return this.alias(node, keySpan);
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return new YamlNode(null, keySpan);
    const span = this.span(node);
    const ownTag = this.source.tags?.includes(node.tag ?? "");
    if (
      node.tag?.startsWith("!") &&
      !ownTag &&
      node.tag !== "!unsafe" &&
      !(node.tag === "!" && isJinja(span)) &&
      !(this.keyring && isScalar(node) && VAULT_TAG.test(node.tag))
    ) {
      if (this.source.secret)
        throw new Problem("yaml", "a value inside the vault starts with !", {
          span: keySpan,
          hint: "put quotes around it",
        });
      this.diagnostics.error("unsupported", `the YAML tag ${node.tag} is not supported here`, { span: keySpan });
    }
    const [before, outer] = [this.count++, this.deepest];
    this.deepest = ++this.depth;
    if (this.depth > MAX_DEPTH) throw tooDeep(span);
    if (node.anchor) this.anchors.set(node.anchor, null);
    const { literal } = this;
    this.literal ||= node.tag === "!unsafe";
    const read = isScalar(node)
      ? this.scalar(node, span, keySpan)
      : isSeq(node)
        ? this.list(node.items, span, keySpan)
        : this.map(node, span, keySpan);
    const result = ownTag ? new YamlNode(read.value, span, read.entries, keySpan, node.tag) : read;
    this.literal = literal;
    this.depth--;
    if (node.anchor)
      this.anchors.set(node.anchor, { node: result, size: this.count - before, height: this.deepest - this.depth });
    this.deepest = Math.max(outer, this.deepest);
    return result;
  }

  private alias(alias: Alias, keySpan: Span): YamlNode {
    const target = this.anchors.get(alias.source);
    const span = this.span(alias);
    if (target === null) throw new Problem("yaml", `*${alias.source} contains itself`, { span });
    if (!target)
      throw new Problem(
        "yaml",
        `there is no anchor ${this.source.secret ? "for" : `&${alias.source} above`} this alias`,
        {
          span,
          hint: "quote text that starts with *",
        },
      );
    this.count += target.size;
    this.deepest = Math.max(this.deepest, this.depth + target.height);
    if (this.deepest > MAX_DEPTH) throw tooDeep(span);
    if (this.count > MAX_VALUES)
      throw new Problem("yaml", `this file expands to more than ${MAX_VALUES} values`, { span });
    return new YamlNode(target.node.value, target.node.span, target.node.entries, keySpan, target.node.tag);
  }

  private span({ range }: Node): Span {
    return { source: this.source, start: range?.[0] ?? 0, end: range?.[1] ?? 0 };
  }

  private scalar(node: Scalar, span: Span, keySpan: Span): YamlNode {
    const { value, source, type, tag } = node;
    const plain = (data: Templated): YamlNode => new YamlNode(data, span, undefined, keySpan);
    if (this.keyring && VAULT_TAG.test(tag ?? "")) return plain(new Sealed(String(value), span, this.keyring));
    if (isJinja(span)) {
      const scalar = scalarValue(node);
      const read = typeof scalar === "string" && !this.literal ? templateOrText(scalar, span) : scalar;
      return plain(read instanceof Template && this.vaulted ? new VaultedTemplate(read.text, span) : read);
    }
    // 0644 and 1.10 are not the numbers 644 and 1.1 to the people who write them.
    if (typeof value === "number") return plain(String(value) === source || source === undefined ? value : source);
    if (typeof value === "boolean" || value === null) return plain(value);
    const text = String(value);
    const spelled = type === "PLAIN" && !tag && /^(yes|Yes|YES|on|On|ON|no|No|NO|off|Off|OFF)$/.test(text);
    if (spelled && (!this.literal || this.source.secret)) return plain(/^(yes|on)$/i.test(text));
    if (this.literal) return plain(text);
    const read = this.diagnostics.attempt(() => YamlNode.text(text, span, keySpan));
    if (read) this.diagnostics.add(...jinjaComments(text, span));
    return read ?? plain(new BrokenTemplate(span));
  }

  private list(items: unknown[], span: Span, keySpan: Span): YamlNode {
    const nodes = items.map((item) => this.convert(item, item ? this.span(item as Node) : span));
    const entries = new Map(nodes.map((node, index) => [String(index), node]));
    return new YamlNode(
      nodes.map((node) => node.value),
      span,
      entries,
      keySpan,
    );
  }

  private map(node: YAMLMap, span: Span, keySpan: Span): YamlNode {
    const jinja = isJinja(span);
    const merged: [Key, YamlNode][] = [];
    const own = new Map<string, [Key, YamlNode]>();
    const all: [Key, YamlNode][] = [];
    for (const { key, value } of node.items) {
      if (!isScalar(key))
        throw new Problem("yaml", "YAML reads this as a map inside a map's key", { span, hint: QUOTE_IT });
      const child = this.convert(value, this.span(key));
      if (key.value === "<<") {
        // Of several maps that are merged in, the first wins.
        for (const each of child.items().toReversed()) merged.push(...each.pairs());
        if (!jinja) all.push(...child.items().flatMap((each) => each.pairs()));
        continue;
      }
      const name = jinja ? scalarValue(key) : (key.source ?? String(key.value));
      if (own.has(String(name)))
        this.diagnostics.warn("yaml", "this key is already set above, and the last value wins", {
          span: child.keySpan,
        });
      own.set(String(name), [name, child]);
      all.push([name, child]);
    }
    // PyYAML puts the merged entries first.
    const pairs = jinja ? [...merged, ...all] : [...all, ...merged, ...own.values()];
    const entries = new Map(pairs.map(([name, each]) => [String(name), each]));
    const values = pairs.map(([name, each]) => [name, each.value] as const);
    return new YamlNode(jinja ? mapOf(values) : Object.fromEntries(values), span, entries, keySpan);
  }
}
