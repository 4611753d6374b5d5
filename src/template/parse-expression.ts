import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { narrow, type Span } from "../common/source.js";
import { checkCall, lookupNamed } from "./helpers/index.js";
import { checkTest } from "./helpers/tests.js";

export type Expression =
  | { readonly kind: "literal"; readonly value: string | number | boolean | null }
  | { readonly kind: "name"; readonly name: string; readonly span: Span }
  | { readonly kind: "member"; readonly owner: Expression; readonly key: Expression; readonly span: Span }
  | ({ readonly kind: "call"; readonly name: string; readonly span: Span } & Arguments)
  | { readonly kind: "and" | "or"; readonly left: Expression; readonly right: Expression }
  | { readonly kind: "choice"; readonly test: Expression; readonly yes: Expression; readonly no: Expression };

interface Arguments {
  readonly args: readonly Expression[];
  readonly named: readonly (readonly [string, Expression])[];
}

/** Python's methods that are helpers, under the same name unless one is given. */
const METHODS = new Map(
  "startswith endswith split splitlines lower upper capitalize replace find keys values items lstrip rstrip strip:trim join get"
    .split(" ")
    .map((each) => [each.replace(/:.*/, ""), each.replace(/.*:/, "")]),
);

function literal(value: string | number | boolean | null): Expression {
  return { kind: "literal", value };
}

type Operators = Readonly<Record<string, string>>;
const COMPARISONS: Operators = { "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge" };
/** Jinja's arithmetic, loosest first. Each operator is a helper. */
const ARITHMETIC: readonly Operators[] = [
  { "+": "add", "-": "sub" },
  { "~": "concat" },
  { "*": "mul", "/": "div", "//": "floordiv", "%": "mod" },
  { "**": "pow" },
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
    const token =
      /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?<=\.)\d+|\d+(?:\.\d+)?|[\p{L}_][\p{L}\w]*|[=!<>]=|\/\/|\*\*|\S/gsu;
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

  private call(name: string, args: readonly Expression[], first: number, named: Arguments["named"] = []): Expression {
    const span = this.since(first);
    checkCall(
      name,
      args.length,
      named.map(([key]) => key),
      span,
    );
    return { kind: "call", name, args, named, span };
  }

  private choice(): Expression {
    const yes = this.logic("or");
    if (!this.take("if")) return yes;
    const test = this.logic("or");
    return { kind: "choice", test, yes, no: this.take("else") ? this.choice() : literal("") };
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
    this.take("ansible", ".", "builtin", ".");
    const first = this.at;
    const name = this.word();
    const { args, named } = this.take("(") ? this.arguments() : { args: [], named: [] };
    return this.call(name, [subject, ...args], first, named);
  }

  private test(subject: Expression): Expression {
    const first = this.at;
    const name = this.word();
    const wanted = checkTest(name, undefined, this.since(first));
    const args = this.take("(") ? this.items(")") : wanted === 1 ? [this.path()] : [];
    checkTest(name, args.length, this.since(first));
    return this.call("is", [subject, literal(name), ...args], first);
  }

  private path(): Expression {
    const first = this.at;
    let owner = this.atom();
    const member = (key: Expression): Expression => ({ kind: "member", owner, key, span: this.since(first) });
    for (;;) {
      if (this.take(".")) {
        owner = this.peek(1) === "(" ? this.method(owner) : member(literal(this.word()));
      } else if (this.take("[")) {
        const start = this.peek() === ":" ? literal(0) : this.choice();
        const stop = this.take(":") && (this.peek() === "]" ? [] : [this.choice()]);
        this.expect("]");
        owner = stop ? this.call("slice", [owner, start, ...stop], first) : member(start);
      } else {
        return owner;
      }
    }
  }

  private method(owner: Expression): Expression {
    const first = this.at;
    const word = this.word();
    const [name, span] = [METHODS.get(word), this.since(first)];
    if (name === undefined)
      throw new Problem("unknown-helper", `there is no method "${word}"`, {
        span,
        hint: suggest(word, METHODS.keys()),
      });
    this.expect("(");
    const { args, named } = this.arguments();
    const [key = literal(null), otherwise = literal(null)] = args;
    if (name === "get") return this.call("default", [{ kind: "member", owner, key, span }, otherwise], first);
    return this.call(name, name === "join" ? [...args, owner] : [owner, ...args], first, named);
  }

  /** `range(3)` and `lookup("env", "HOME")`. A query is a lookup that always gives a list. */
  private function(name: string, first: number): Expression {
    const { args, named } = this.arguments();
    const [plugin, ...rest] = args;
    if (name === "dict")
      return this.call(name, [...args, ...named.flatMap(([key, value]) => [literal(key), value])], first);
    if (!["lookup", "query", "q"].includes(name)) return this.call(name, args, first, named);
    const helper = lookupNamed(plugin?.kind === "literal" ? String(plugin.value) : "", this.since(first));
    const found = this.call(helper, rest, first, named);
    return name === "lookup" || helper === "fileglob" ? found : this.call("array", [found], first);
  }

  private arguments(): Arguments {
    const named: [string, Expression][] = [];
    const args: Expression[] = [];
    this.separated(")", () => {
      const key = this.peek(1) === "=" ? this.word() : undefined;
      if (key !== undefined && this.take("=")) named.push([key, this.choice()]);
      else args.push(this.choice());
    });
    return { args, named };
  }

  private word(): string {
    const text = this.peek();
    if (!/^[\p{L}\w]/u.test(text)) this.unexpected("a name");
    this.at++;
    return text;
  }

  private separated(close: string, read: () => void): void {
    while (!this.take(close)) {
      read();
      if (this.peek() !== close && !this.take(",")) this.unexpected(`"," or "${close}"`);
    }
  }

  private items(close: string): Expression[] {
    const items: Expression[] = [];
    this.separated(close, () => {
      items.push(this.choice());
      if (close !== "}") return;
      this.expect(":");
      items.push(this.choice());
    });
    return items;
  }

  private atom(): Expression {
    const first = this.at;
    if (this.take("[")) return this.call("array", this.items("]"), first);
    if (this.take("{")) return this.call("dict", this.items("}"), first);
    if (this.take("(")) {
      const items = this.items(")");
      return items.length === 1 && items[0] && this.peek(-2) !== "," ? items[0] : this.call("array", items, first);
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
    this.at++;
    if (/^\d/.test(text)) return { kind: "literal", value: Number(text) };
    if (this.take("(")) return this.function(text, first);
    const constant = CONSTANTS.get(text.toLowerCase());
    return constant === undefined
      ? { kind: "name", name: text, span: this.since(first) }
      : { kind: "literal", value: constant };
  }
}
