import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { narrow, type Span } from "../common/source.js";
import { checkCall } from "./helpers.js";

export type Expression =
  | { readonly kind: "literal"; readonly value: string | number | boolean | null }
  | { readonly kind: "list"; readonly items: readonly Expression[] }
  | { readonly kind: "name"; readonly name: string; readonly span: Span }
  | { readonly kind: "member"; readonly owner: Expression; readonly key: Expression; readonly span: Span }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[]; readonly span: Span }
  | {
      readonly kind: "test";
      readonly name: TestName;
      readonly subject: Expression;
      readonly args: readonly Expression[];
      readonly span: Span;
    }
  | { readonly kind: "and" | "or"; readonly left: Expression; readonly right: Expression }
  | { readonly kind: "choice"; readonly test: Expression; readonly yes: Expression; readonly no: Expression };

/** What may follow `is`, and how many arguments each takes. */
const TESTS = {
  defined: 0,
  undefined: 0,
  none: 0,
  string: 0,
  number: 0,
  boolean: 0,
  mapping: 0,
  changed: 0,
  failed: 0,
  succeeded: 0,
  success: 0,
  skipped: 0,
  match: 1,
  search: 1,
} as const;
export type TestName = keyof typeof TESTS;

type Operators = Readonly<Record<string, string>>;
const COMPARISONS: Operators = { "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge" };
/** Jinja's arithmetic, loosest first. Each operator is a helper. */
const ARITHMETIC: readonly Operators[] = [
  { "+": "add", "-": "sub" },
  { "~": "concat" },
  { "*": "mul", "/": "div", "%": "mod" },
];
const CONSTANTS = new Map([
  ["true", true],
  ["false", false],
  ["none", null],
]);
const KEYWORDS = new Set(["and", "or", "not", "in", "is", "if", "else"]);
const ESCAPES: Operators = { n: "\n", t: "\t", "\\": "\\", "'": "'", '"': '"' };
const MAX_TOKENS = 1000;

interface Token {
  readonly text: string;
  readonly start: number;
}

/** Parses the Jinja expressions that Ansible's conditions use. */
export function parseExpression(text: string, origin: Span): Expression {
  return new Parser(text, origin).whole();
}

class Parser {
  private readonly tokens: Token[];
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly origin: Span,
  ) {
    const token = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?<=\.)\d+|\d+(?:\.\d+)?|[\p{L}_][\p{L}\w]*|[=!<>]=|\S/gsu;
    this.tokens = [...text.matchAll(token)].map((match) => ({ text: match[0], start: match.index }));
    if (this.tokens.length > MAX_TOKENS) {
      throw new Problem("condition-syntax", `a condition may have ${MAX_TOKENS} tokens at most`, { span: origin });
    }
  }

  whole(): Expression {
    const result = this.choice();
    return this.peek() === "" ? result : this.unexpected("an operator or the end");
  }

  private peek(ahead = 0): string {
    return this.tokens[this.at + ahead]?.text ?? "";
  }

  private take(...words: string[]): boolean {
    const found = words.every((word, index) => this.peek(index) === word);
    if (found) this.at += words.length;
    return found;
  }

  private expect(word: string): void {
    if (!this.take(word)) this.unexpected(`"${word}"`);
  }

  /** From the token at `first` to the last one taken. */
  private since(first: number): Span {
    const last = this.tokens[Math.min(this.at, this.tokens.length) - 1];
    if (!last) return this.origin;
    return narrow(this.origin, this.text, (this.tokens[first] ?? last).start, last.start + last.text.length);
  }

  private unexpected(wanted: string): never {
    const found = this.peek();
    const hints: Operators = {
      "=": "compare with ==",
      "&": "write and",
      "!": "write not",
      "(": "methods cannot be called; use a filter, as in name | lower",
    };
    throw new Problem(
      "condition-syntax",
      `expected ${wanted}, but ${found ? `found ${found}` : "the condition ends"}`,
      {
        span: this.since(this.at++),
        hint: Object.hasOwn(hints, found) ? hints[found] : undefined,
      },
    );
  }

  private call(name: string, args: Expression[], first: number): Expression {
    return { kind: "call", name, args, span: this.since(first) };
  }

  private choice(): Expression {
    const yes = this.logic("or");
    if (!this.take("if")) return yes;
    const test = this.logic("or");
    this.expect("else");
    return { kind: "choice", test, yes, no: this.choice() };
  }

  private logic(kind: "and" | "or"): Expression {
    const operand = (): Expression => (kind === "or" ? this.logic("and") : this.negation());
    let left = operand();
    while (this.take(kind)) left = { kind, left, right: operand() };
    return left;
  }

  private negation(): Expression {
    const first = this.at;
    return this.take("not") ? this.call("not", [this.negation()], first) : this.comparison();
  }

  private comparison(): Expression {
    const first = this.at;
    const left = this.arithmetic(0);
    if (this.take("in")) return this.call("contains", [this.arithmetic(0), left], first);
    if (this.take("not", "in"))
      return this.call("not", [this.call("contains", [this.arithmetic(0), left], first)], first);
    const name = this.operator(COMPARISONS);
    return name ? this.call(name, [left, this.arithmetic(0)], first) : left;
  }

  private operator(operators: Operators): string | undefined {
    const symbol = Object.keys(operators).find((each) => this.take(each));
    return symbol && operators[symbol];
  }

  private arithmetic(level: number): Expression {
    const operators = ARITHMETIC[level];
    if (!operators) return this.filtered();
    const first = this.at;
    let left = this.arithmetic(level + 1);
    for (let name = this.operator(operators); name; name = this.operator(operators)) {
      left = this.call(name, [left, this.arithmetic(level + 1)], first);
    }
    return left;
  }

  private filtered(): Expression {
    const first = this.at;
    let value = this.take("-") ? this.call("sub", [{ kind: "literal", value: 0 }, this.path()], first) : this.path();
    for (;;) {
      if (this.take("|")) value = this.filter(value);
      else if (this.take("is", "not")) value = this.call("not", [this.test(value)], first);
      else if (this.take("is")) value = this.test(value);
      else return value;
    }
  }

  private filter(subject: Expression): Expression {
    const first = this.at;
    const name = this.word();
    const args = [subject, ...(this.take("(") ? this.items(")") : [])];
    checkCall(name, args.length, this.since(first));
    return this.call(name, args, first);
  }

  private test(subject: Expression): Expression {
    const first = this.at;
    const word = this.word();
    const args = this.take("(") ? this.items(")") : [];
    const span = this.since(first);
    if (!Object.hasOwn(TESTS, word)) {
      throw new Problem("unknown-test", `there is no test "${word}"`, {
        span,
        hint: suggest(word, Object.keys(TESTS)),
      });
    }
    const name = word as TestName;
    if (args.length !== TESTS[name])
      throw new Problem("helper-arguments", `"${name}" takes ${TESTS[name]} argument(s)`, { span });
    return { kind: "test", name, subject, args, span };
  }

  private path(): Expression {
    const first = this.at;
    let owner = this.atom();
    for (;;) {
      let key: Expression;
      if (this.take(".")) {
        key = { kind: "literal", value: this.word() };
      } else if (this.take("[")) {
        key = this.choice();
        this.expect("]");
      } else {
        return owner;
      }
      owner = { kind: "member", owner, key, span: this.since(first) };
    }
  }

  private word(): string {
    const text = this.peek();
    if (!/^[\p{L}\w]/u.test(text)) this.unexpected("a name");
    this.at++;
    return text;
  }

  private items(close: string): Expression[] {
    const items: Expression[] = [];
    while (!this.take(close)) {
      items.push(this.choice());
      if (this.peek() !== close && !this.take(",")) this.unexpected(`"," or "${close}"`);
    }
    return items;
  }

  private atom(): Expression {
    if (this.take("[")) return { kind: "list", items: this.items("]") };
    if (this.take("(")) {
      const items = this.items(")");
      return items.length === 1 && items[0] && this.peek(-2) !== "," ? items[0] : { kind: "list", items };
    }
    const text = this.peek();
    if (/^["'].+/s.test(text)) {
      this.at++;
      return {
        kind: "literal",
        value: text.slice(1, -1).replace(/\\(.)/gs, (all, char: string) => ESCAPES[char] ?? all),
      };
    }
    if (!/^[\p{L}\w]/u.test(text) || KEYWORDS.has(text)) this.unexpected("a value");
    const first = this.at++;
    if (/^\d/.test(text)) return { kind: "literal", value: Number(text) };
    const constant = CONSTANTS.get(text.toLowerCase());
    return constant === undefined
      ? { kind: "name", name: text, span: this.since(first) }
      : { kind: "literal", value: constant };
  }
}
