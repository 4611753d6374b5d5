import { MAX_DEPTH } from "../common/limits.js";
import type { Span } from "../common/source.js";
import { type Arguments, type Expression, literal } from "./syntax.js";
import type { Tokens } from "./tokens.js";

type Operators = Readonly<Record<string, string>>;
const COMPARISONS: Operators = { "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge" };
/** Jinja's arithmetic, loosest first. Each operator is a helper. */
const ARITHMETIC: readonly Operators[] = [
  { "+": "add", "-": "sub" },
  { "~": "concat" },
  { "*": "mul", "/": "div", "//": "floordiv", "%": "mod" },
  { "**": "pow" },
];
export const KEYWORDS: ReadonlySet<string> = new Set(["and", "or", "not", "in", "is", "if", "else"]);
export const NO_ARGUMENTS: Arguments = { args: [], named: [] };

/**
 * The grammar of Jinja's expressions. Jinja itself and the conditions of a Handlebars project both have it, and each
 * says in a subclass what its literals and calls mean. `first` is always the index of a construct's first token.
 */
export abstract class ExpressionParser {
  private depth = 0;

  constructor(readonly tokens: Tokens) {}

  protected abstract string(written: string, first: number): Expression;
  protected abstract number(written: string): Expression;
  /** A constant, such as `true`, or a variable. */
  protected abstract name(word: string, span: Span): Expression;
  /** The value of `a if b` where `b` is false. */
  protected abstract readonly noElse: Expression;
  protected abstract operator(name: string, args: readonly Expression[], first: number): Expression;
  protected abstract filter(name: string, given: Arguments, first: number): Expression;
  /** It reads the test's arguments too. */
  protected abstract test(name: string, subject: Expression, first: number): Expression;
  /** It reads the arguments, whose opening bracket has been taken. */
  protected abstract call(callee: Expression, first: number): Expression;

  expression(): Expression {
    if (++this.depth > MAX_DEPTH) this.tokens.refuse(`this expression is nested more than ${MAX_DEPTH} deep`);
    let result = this.logic("or");
    while (this.tokens.take("if")) {
      const test = this.logic("or");
      result = { kind: "choice", test, yes: result, no: this.tokens.take("else") ? this.expression() : this.noElse };
    }
    this.depth--;
    return result;
  }

  /** An expression with no `if`. */
  logic(kind: "and" | "or" = "or"): Expression {
    const operand = (): Expression => (kind === "or" ? this.logic("and") : this.negation());
    let left = operand();
    while (this.tokens.take(kind)) left = { kind, left, right: operand() };
    return left;
  }

  /** One expression, or a tuple of them with no brackets. */
  tuple(read: () => Expression = () => this.expression()): Expression {
    const { tokens } = this;
    const [first, only] = [tokens.at, read()];
    if (tokens.peek() !== ",") return only;
    const items = [only];
    while (tokens.take(",") && tokens.peek() !== "" && tokens.peek() !== ")") items.push(read());
    return this.operator("tuple", items, first);
  }

  private negation(): Expression {
    const first = this.tokens.at;
    return this.tokens.take("not") ? this.operator("not", [this.negation()], first) : this.comparison();
  }

  /** `a < b < c` is `a < b and b < c`. */
  private comparison(): Expression {
    const { tokens } = this;
    const first = tokens.at;
    let left = this.arithmetic(0);
    let result: Expression | undefined;
    for (;;) {
      const name = tokens.take("in") ? "in" : tokens.take("not", "in") ? "not in" : this.symbol(COMPARISONS);
      if (name === undefined) return result ?? left;
      const right = this.arithmetic(0);
      const plain = name.endsWith("in")
        ? this.operator("contains", [right, left], first)
        : this.operator(name, [left, right], first);
      const link = name === "not in" ? this.operator("not", [plain], first) : plain;
      [result, left] = [result ? { kind: "and", left: result, right: link } : link, right];
    }
  }

  private symbol(operators: Operators): string | undefined {
    const symbol = this.tokens.peek();
    return Object.hasOwn(operators, symbol) && this.tokens.take(symbol) ? operators[symbol] : undefined;
  }

  private arithmetic(level: number): Expression {
    const operators = ARITHMETIC[level];
    const first = this.tokens.at;
    if (!operators) return this.filters(this.signed());
    let left = this.arithmetic(level + 1);
    for (let name = this.symbol(operators); name; name = this.symbol(operators))
      left = this.operator(name, [left, this.arithmetic(level + 1)], first);
    return left;
  }

  private signed(): Expression {
    const first = this.tokens.at;
    const name = this.symbol({ "-": "negate", "+": "plus" });
    return name ? this.operator(name, [this.signed()], first) : this.path();
  }

  /** The filters and tests that follow a value. With `bare`, the first filter has no `|` before it. */
  filters(subject: Expression, bare = false): Expression {
    const { tokens } = this;
    for (let value = subject, piped = bare; ; piped = false) {
      const start = tokens.at;
      if (piped || tokens.take("|")) {
        const [first, name] = [tokens.at, this.dottedName()];
        const { args, named } = tokens.take("(") ? this.arguments() : NO_ARGUMENTS;
        value = this.filter(name, { args: [value, ...args], named }, first);
      } else if (tokens.take("is")) {
        const [negated, first] = [tokens.take("not"), tokens.at];
        value = this.test(this.dottedName(), value, first);
        if (negated) value = this.operator("not", [value], start);
      } else {
        return value;
      }
    }
  }

  private dottedName(): string {
    let name = this.tokens.word();
    while (this.tokens.take(".")) name += `.${this.tokens.word()}`;
    return name;
  }

  protected path(): Expression {
    const { tokens } = this;
    const first = tokens.at;
    let owner = this.atom();
    const member = (key: Expression): Expression => ({ kind: "member", owner, key, span: tokens.since(first) });
    for (;;) {
      const last = tokens.at - 1;
      if (tokens.take(".")) {
        owner = member(literal(tokens.word()));
      } else if (tokens.take("(")) {
        owner = this.call(owner, last);
      } else if (tokens.take("[")) {
        const bounds: Expression[] = [];
        do bounds.push(":]".includes(tokens.peek()) ? literal(null) : this.expression());
        while (bounds.length < 3 && tokens.take(":"));
        tokens.expect("]");
        owner =
          bounds.length > 1 ? this.operator("slice", [owner, ...bounds], first) : member(bounds[0] ?? literal(null));
      } else {
        return owner;
      }
    }
  }

  protected arguments(): Arguments {
    const { tokens } = this;
    const named: [string, Expression][] = [];
    const args: Expression[] = [];
    tokens.separated(")", () => {
      const key = tokens.peek(1) === "=" ? tokens.word() : undefined;
      if (key !== undefined && tokens.take("=")) named.push([key, this.expression()]);
      else if (tokens.take("**")) named.push(["**", this.expression()]);
      else args.push(tokens.take("*") ? { kind: "spread", items: this.expression() } : this.expression());
    });
    return { args, named };
  }

  private items(close: "]" | "}"): Expression[] {
    const items: Expression[] = [];
    this.tokens.separated(close, () => {
      items.push(this.expression());
      if (close !== "}") return;
      this.tokens.expect(":");
      items.push(this.expression());
    });
    return items;
  }

  private atom(): Expression {
    const { tokens } = this;
    const first = tokens.at;
    if (tokens.take("[")) return this.operator("array", this.items("]"), first);
    if (tokens.take("{")) return this.operator("dict", this.items("}"), first);
    if (tokens.take("(", ")")) return this.operator("tuple", [], first);
    if (tokens.take("(")) {
      const inner = this.tuple();
      if (!tokens.take(")")) tokens.unexpected('"," or ")"');
      return inner;
    }
    // Strings that stand side by side are one.
    const parts: string[] = [];
    for (; /^["'].+/s.test(tokens.peek()); tokens.at++) parts.push(tokens.peek().slice(1, -1));
    if (parts.length > 0) return this.string(parts.join(""), first);
    const text = tokens.peek();
    if (!/^[\p{L}\w]/u.test(text) || KEYWORDS.has(text)) tokens.unexpected("a value");
    tokens.at++;
    return /^\d/.test(text) ? this.number(text.replaceAll("_", "")) : this.name(text, tokens.since(first));
  }
}
