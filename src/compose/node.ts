import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { isMap } from "../common/value.js";
import type { YamlNode } from "../project/yaml.js";
import type { Interpolator } from "./interpolate.js";
import type { Text } from "./text.js";

/** What a value is read against. Both differ in a file that is included, and the folder in one that is extended. */
export interface Origin {
  readonly folder: string;
  readonly interpolator: Interpolator;
}

type Content = Text | readonly ComposeNode[] | ReadonlyMap<string, ComposeNode> | null;

interface Place {
  readonly span: Span;
  readonly keySpan: Span;
  readonly origin: Origin;
  /** `!reset` or `!override`. */
  readonly tag?: string;
  /** The key, if it was written in a list of `key=value`, where it can have variables. */
  readonly key?: Text;
}

/** A value of a Compose file, with its variables resolved. Asking for the wrong shape is an error at its line. */
export class ComposeNode {
  constructor(
    readonly content: Content,
    readonly place: Place,
  ) {}

  static from(node: YamlNode, origin: Origin): ComposeNode {
    const { value, span, keySpan, tag } = node;
    const place = { span, keySpan, origin, tag };
    if (value === null || tag === "!reset") return new ComposeNode(null, place);
    if (Array.isArray(value))
      return new ComposeNode(
        node.items().map((each) => ComposeNode.from(each, origin)),
        place,
      );
    if (isMap(value))
      return new ComposeNode(
        new Map([...node.entries].map(([key, each]) => [key, ComposeNode.from(each, origin)])),
        place,
      );
    return new ComposeNode(origin.interpolator.resolve(scalarText(node, origin), span), place);
  }

  with(content: Content, place: Partial<Place> = {}): ComposeNode {
    return new ComposeNode(content, { ...this.place, ...place });
  }

  get isMap(): boolean {
    return this.content instanceof Map;
  }

  get isList(): boolean {
    return Array.isArray(this.content);
  }

  get text(): Text {
    if (this.content === null || this.isMap || this.isList) throw this.problem("a single value is expected here");
    return this.content as Text;
  }

  /** A list's items. One value stands for a list of one. */
  get items(): readonly ComposeNode[] {
    if (this.isMap) throw this.problem("a list is expected here");
    return Array.isArray(this.content) ? this.content : this.content === null ? [] : [this];
  }

  get entries(): ReadonlyMap<string, ComposeNode> {
    if (this.content instanceof Map) return this.content;
    if (this.content !== null) throw this.problem("a map is expected here");
    return new Map();
  }

  /** An entry, unless it is missing or null, or this is no map. */
  get(key: string): ComposeNode | undefined {
    const node = this.isMap ? this.entries.get(key) : undefined;
    return node?.content === null ? undefined : node;
  }

  /** The value, with its variables pinned. */
  pin(): string {
    return this.text.pin();
  }

  flag(): boolean {
    const value = this.pin();
    if (!/^(true|false|y|n|yes|no|on|off)$/i.test(value)) throw this.problem("true or false is expected here");
    return /^(true|y|yes|on)$/i.test(value);
  }

  number(): number {
    const value = this.pin();
    if (!/^-?\d+$/.test(value)) throw this.problem("a whole number is expected here");
    return Number(value);
  }

  /** A duration such as `1m30s`. */
  seconds(): number {
    const value = this.pin();
    const part = /(\d+\.?\d*|\.\d+)(ns|us|µs|ms|s|m|h|d|w)/g;
    if (value !== "0" && (value === "" || value.replace(part, "") !== ""))
      throw this.problem("a duration is expected here", "give it a unit, as in 30s or 1m30s");
    return [...value.matchAll(part)].reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNITS[unit] ?? 0), 0);
  }

  problem(message: string, hint?: string): Problem {
    return new Problem("compose", message, { span: this.place.span, hint });
  }
}

const UNITS: Readonly<Record<string, number>> = {
  ns: 1e-9,
  us: 1e-6,
  µs: 1e-6,
  ms: 1e-3,
  s: 1,
  m: 60,
  h: 3600,
  d: 86_400,
  w: 604_800,
};

/** Compose reads an unquoted `022` or `1.10` as a number, and passes on 18 or 1.1. */
function scalarText({ value, span, keySpan }: YamlNode, { interpolator }: Origin): string {
  const written = String(value);
  if (span.source.text.slice(span.start, span.end) !== written) return written;
  const number = /^0[0-7]+$/.test(written)
    ? Number.parseInt(written, 8)
    : /^(0[xo][\da-f]+|[-+]?\d+\.\d*|\+\d+|0\d+)$/i.test(written)
      ? Number(written)
      : Number.NaN;
  const key = keySpan.source.text.slice(keySpan.start, keySpan.end);
  if (!(Math.abs(number) < 2 ** 53) || String(number) === written) return written;
  // These two are meant as numbers.
  if (key !== "mode" && key !== "cpus")
    interpolator.diagnostics.warn("number", `Compose reads the value of ${key} as a number, and so changes it`, {
      span: { ...span, source: { ...span.source, secret: true } },
      hint: "the role has what Compose would give; to keep it as written, put quotes around it and import again",
    });
  return String(number);
}
