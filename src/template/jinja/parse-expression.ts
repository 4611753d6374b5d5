import { float, integer, octal } from "../../common/numeral.js";
import type { Span } from "../../common/source.js";
import { ExpressionParser, KEYWORDS, NO_ARGUMENTS } from "../parse-expression.js";
import { type Arguments, type Expression, literal } from "../syntax.js";
import type { Tokens } from "../tokens.js";

const CONSTANTS = new Map(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);
const ESCAPES: Readonly<Record<string, string>> = {
  n: "\n",
  t: "\t",
  r: "\r",
  a: "\x07",
  b: "\b",
  f: "\f",
  v: "\v",
  "\\": "\\",
  "'": "'",
  '"': '"',
  "\n": "",
};

export interface Strings {
  /** A backslash is only a backslash. */
  readonly raw?: boolean;
  /** A string with tags in it is a template. */
  readonly embedded?: boolean;
}

/** Jinja's own expressions. A filter, test or function is looked up only when it is used, as in Ansible. */
export class JinjaExpressionParser extends ExpressionParser {
  protected readonly noElse = literal("");

  constructor(
    tokens: Tokens,
    private strings: Strings = {},
  ) {
    super(tokens);
  }

  protected string(written: string, first: number): Expression {
    const text = this.strings.raw ? written : decodeEscapes(written);
    return this.strings.embedded && /\{[{%].*[%}]\}/s.test(text)
      ? { kind: "embedded", text, span: this.tokens.since(first) }
      : literal(text);
  }

  protected number(written: string): Expression {
    if (/^0o/i.test(written)) return literal(octal(written.slice(2)));
    return literal(/^(0[xb]\w+|\d+)$/i.test(written) ? integer(BigInt(written)) : float(Number(written)));
  }

  protected name(name: string, span: Span): Expression {
    return CONSTANTS.has(name) ? literal(CONSTANTS.get(name) ?? null) : { kind: "name", name, span };
  }

  protected operator(name: string, args: readonly Expression[], first: number): Expression {
    return { kind: "call", name, args, named: [], span: this.tokens.since(first) };
  }

  protected filter(name: string, given: Arguments, first: number): Expression {
    return { kind: "call", name, via: "filter", ...given, span: this.tokens.since(first) };
  }

  protected test(name: string, subject: Expression, first: number): Expression {
    const { tokens } = this;
    const isValue = /^([\p{L}\w[{]|["'].)/su.test(tokens.peek()) && !KEYWORDS.has(tokens.peek());
    const { args, named } = tokens.take("(")
      ? this.arguments()
      : isValue
        ? { args: [this.path()], named: [] }
        : NO_ARGUMENTS;
    return { kind: "call", name, via: "test", args: [subject, ...args], named, span: tokens.since(first) };
  }

  protected call(callee: Expression, first: number): Expression {
    const { strings } = this;
    if (callee.kind === "name" && ["lookup", "query", "q"].includes(callee.name))
      this.strings = { ...strings, embedded: true };
    const given = this.arguments();
    this.strings = strings;
    return { kind: "invoke", callee, ...given, span: this.tokens.since(first) };
  }
}

function decodeEscapes(written: string): string {
  return written.replace(
    /\\(?:([0-7]{1,3})|(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U000[\da-fA-F]{5})|(.))/gs,
    (all, eight?: string, hex?: string, char = "") => {
      if (eight !== undefined) return String.fromCodePoint(Number.parseInt(eight, 8));
      return hex === undefined ? (ESCAPES[char] ?? all) : String.fromCodePoint(Number.parseInt(hex.slice(1), 16));
    },
  );
}
