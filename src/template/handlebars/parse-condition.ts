import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import type { Span } from "../../common/source.js";
import { checkHelper, lookupNamed, testArity } from "../helpers/index.js";
import { ExpressionParser, NO_ARGUMENTS } from "../parse-expression.js";
import { type Arguments, type Expression, literal } from "../syntax.js";
import { Tokens, tokenize } from "../tokens.js";

/** Python's methods that are helpers, under the same name unless one is given. */
const METHODS = new Map(
  "startswith endswith split splitlines lower upper capitalize replace find keys values items lstrip rstrip strip:trim join get"
    .split(" ")
    .map((each) => [each.replace(/:.*/, ""), each.replace(/.*:/, "")]),
);
const CONSTANTS = new Map([
  ["true", true],
  ["false", false],
  ["none", null],
]);
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", "\\": "\\", "'": "'", '"': '"' };
const MAX_TOKENS = 1000;

/** Parses a condition of a Handlebars project. Its filters, methods and functions all become calls of helpers. */
export function parseCondition(text: string, origin: Span): Expression {
  const all = tokenize(text);
  if (all.length > MAX_TOKENS)
    throw new Problem("condition-syntax", `a condition may have ${MAX_TOKENS} tokens at most`, { span: origin });
  const tokens = new Tokens(all, text, origin, "condition");
  const result = new ConditionParser(tokens).expression();
  tokens.end();
  return result;
}

class ConditionParser extends ExpressionParser {
  protected readonly noElse = literal("");

  protected string(written: string): Expression {
    return literal(written.replace(/\\(.)/gs, (all, char: string) => ESCAPES[char] ?? all));
  }

  protected number(written: string): Expression {
    return literal(Number(written));
  }

  protected name(name: string, span: Span): Expression {
    const constant = CONSTANTS.get(name.toLowerCase());
    return constant === undefined ? { kind: "name", name, span } : literal(constant);
  }

  protected operator(name: string, args: readonly Expression[], first: number): Expression {
    if (name === "negate" || name === "plus")
      return this.helper(name === "plus" ? "add" : "sub", [literal(0), ...args], first);
    if (name !== "slice") return this.helper(name === "tuple" ? "array" : name, args, first);
    const isEmpty = (bound: Expression): boolean => bound.kind === "literal" && bound.value === null;
    return this.helper(
      name,
      args.flatMap((each, index) => (index > 0 && isEmpty(each) ? (index === 1 ? literal(0) : []) : each)),
      first,
    );
  }

  protected filter(name: string, { args, named }: Arguments, first: number): Expression {
    return this.helper(name.replace(/^(ansible\.(builtin|utils)|community\.general)\./, ""), args, first, named);
  }

  protected test(name: string, subject: Expression, first: number): Expression {
    const wanted = testArity(name, undefined, this.tokens.since(first));
    const { args, named } = this.tokens.take("(")
      ? this.arguments()
      : wanted === 1
        ? { args: [this.path()], named: [] }
        : NO_ARGUMENTS;
    testArity(name, args.length, this.tokens.since(first));
    return this.helper("is", [subject, literal(name), ...args], first, named);
  }

  protected call(callee: Expression, first: number): Expression {
    if (callee.kind === "name") return this.function(callee.name, first);
    if (callee.kind !== "member" || callee.key.kind !== "literal") return this.tokens.refuse("this cannot be called");
    const [word, span] = [String(callee.key.value), this.tokens.since(first, first)];
    const [name, { owner }] = [METHODS.get(word), callee];
    if (name === undefined)
      throw new Problem("unknown-helper", `there is no method "${word}"`, {
        span,
        hint: suggest(word, METHODS.keys()),
      });
    const { args, named } = this.arguments();
    const [key = literal(null), otherwise = literal(null)] = args;
    if (name === "get") return this.helper("default", [{ kind: "member", owner, key, span }, otherwise], first);
    return this.helper(name, name === "join" ? [...args, owner] : [owner, ...args], first, named);
  }

  /** `range(3)` and `lookup("env", "HOME")`. A query is a lookup that always gives a list. */
  private function(name: string, first: number): Expression {
    const { args, named } = this.arguments();
    const [plugin, ...rest] = args;
    if (name === "dict")
      return this.helper(name, [...args, ...named.flatMap(([key, value]) => [literal(key), value])], first);
    if (!["lookup", "query", "q"].includes(name)) return this.helper(name, args, first, named);
    const helper = lookupNamed(plugin?.kind === "literal" ? String(plugin.value) : "", this.tokens.since(first));
    const found = this.helper(helper, rest, first, named);
    return name === "lookup" || helper === "fileglob" ? found : this.helper("array", [found], first);
  }

  private helper(name: string, args: readonly Expression[], first: number, named: Arguments["named"] = []): Expression {
    const span = this.tokens.since(first);
    checkHelper(
      name,
      args.length,
      named.map(([key]) => key),
      span,
    );
    return { kind: "call", name, args, named, span };
  }
}
