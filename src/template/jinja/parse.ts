import { Problem } from "../../common/diagnostic.js";
import { MAX_DEPTH } from "../../common/limits.js";
import { nearest } from "../../common/nearest.js";
import type { Span } from "../../common/source.js";
import {
  type Body,
  CAPTURED,
  type Expression,
  type Macro,
  type Piece,
  type Statement,
  type Target,
} from "../syntax.js";
import { Tokens } from "../tokens.js";
import { lex, type Tag } from "./lexer.js";
import { JinjaExpressionParser } from "./parse-expression.js";
import type { JinjaSettings } from "./settings.js";

/** Parses the part of `text` from `start` on. */
export function parseJinja(text: string, start: number, origin: Span, settings: JinjaSettings): Body {
  const open = (tag: Tag): JinjaExpressionParser =>
    new JinjaExpressionParser(new Tokens(tag.tokens, text, origin, "tag"), {
      raw: settings.rawStrings && tag.kind === "output",
    });
  return new Parser(lex(text, start, origin, settings), open).body().body;
}

/** A statement's tag, read as far as its keyword. */
interface Opened {
  readonly keyword: string;
  readonly span: Span;
  readonly tokens: Tokens;
  readonly parser: JinjaExpressionParser;
}

const STATEMENTS = "if for set do with filter macro call include import from extends block break continue".split(" ");

class Parser {
  private at = 0;
  private depth = 0;

  constructor(
    private readonly parts: readonly (string | Tag)[],
    private readonly open: (tag: Tag) => JinjaExpressionParser,
  ) {}

  /** The pieces up to a tag with one of the keywords `ends`, which is given too. */
  body(opener?: Opened, ...ends: string[]): { body: Body; end?: Opened } {
    opener?.tokens.take(":");
    opener?.tokens.end();
    if (++this.depth > MAX_DEPTH)
      throw new Problem("limit", `this template is nested more than ${MAX_DEPTH} deep`, { span: opener?.span });
    const body: Piece[] = [];
    for (let part = this.parts[this.at++]; part !== undefined; part = this.parts[this.at++]) {
      if (typeof part === "string") {
        body.push(part);
        continue;
      }
      const parser = this.open(part);
      const { tokens } = parser;
      if (part.tokens.length === 0) throw new Problem("template-syntax", "this tag is empty", { span: part.span });
      const tag = part.kind === "statement" ? { keyword: tokens.word(), span: part.span, tokens, parser } : undefined;
      if (tag && ends.includes(tag.keyword)) {
        this.depth--;
        return { body, end: tag };
      }
      body.push(tag ? this.statement(tag, ends) : { kind: "output", value: parser.tuple() });
      tokens.end();
    }
    if (!opener) return { body };
    throw new Problem("template-syntax", "this block is never closed", {
      span: opener.span,
      hint: `add {% ${ends.at(-1)} %}`,
    });
  }

  /** The pieces up to the one tag that can close `opener`. */
  private rest(opener: Opened, keyword = `end${opener.keyword}`): Body {
    const { body, end } = this.body(opener, keyword);
    if (keyword !== "endblock") end?.tokens.end();
    return body;
  }

  private statement(tag: Opened, ends: readonly string[]): Statement {
    const { keyword, span, tokens, parser } = tag;
    const captured: Expression = { kind: "name", name: CAPTURED, span };
    switch (keyword) {
      case "if":
        return this.branch(tag);
      case "for":
        return this.loop(tag);
      case "set": {
        const target = this.targets(tag);
        if (tokens.take("=")) return { kind: "set", span, target, value: parser.tuple() };
        return { kind: "set", span, target, value: parser.filters(captured), body: this.rest(tag) };
      }
      case "do":
        return { kind: "set", span, value: parser.tuple() };
      case "with": {
        const values: [Target, Expression][] = [];
        while (tokens.peek() !== "" && (values.length === 0 || tokens.take(","))) {
          const target = this.targets(tag);
          tokens.expect("=");
          values.push([target, parser.expression()]);
        }
        return { kind: "with", span, values, body: this.rest(tag) };
      }
      case "filter":
        return { kind: "filter", span, value: parser.filters(captured, true), body: this.rest(tag) };
      case "macro":
        return {
          kind: "macro",
          span,
          macro: { name: tokens.word(), parameters: this.parameters(tag), body: this.rest(tag) },
        };
      case "call": {
        const parameters = tokens.peek() === "(" ? this.parameters(tag) : [];
        const call = parser.expression();
        if (call.kind !== "invoke") return tokens.unexpected("the call of a macro");
        return { kind: "call block", span, call, caller: { name: "caller", parameters, body: this.rest(tag) } };
      }
      case "include":
        return {
          kind: "include",
          span,
          file: parser.expression(),
          optional: tokens.take("ignore", "missing"),
          withLocals: withContext(tokens) ?? true,
        };
      case "import":
      case "from":
        return this.import(tag);
      case "extends":
        return { kind: "extends", span, file: parser.expression() };
      case "block": {
        const name = tokens.word();
        tokens.take("scoped");
        return { kind: "section", span, name, body: this.rest(tag) };
      }
      case "break":
      case "continue":
        return { kind: keyword, span };
      default: {
        const near = nearest(keyword, [...ends, ...STATEMENTS]);
        const message = /^(end|else$|elif$)/.test(keyword)
          ? `{% ${keyword} %} does not belong here`
          : `there is no statement "${keyword}"`;
        const hint = near
          ? `did you mean "${near}"?`
          : ends.length > 0
            ? `the open block needs {% ${ends.at(-1)} %}`
            : undefined;
        throw new Problem("template-syntax", message, { span, hint });
      }
    }
  }

  private branch(tag: Opened): Statement {
    const test = tag.parser.tuple();
    const { body, end } = this.body(tag, "elif", "else", "endif");
    if (end?.keyword === "endif") end.tokens.end();
    const otherwise =
      end?.keyword === "elif" ? [this.branch(end)] : end?.keyword === "else" ? this.rest(end, "endif") : [];
    return { kind: "if", span: tag.span, test, body, otherwise };
  }

  private loop(tag: Opened): Statement {
    const { tokens, parser, span } = tag;
    const target = this.targets(tag);
    tokens.expect("in");
    const items = parser.tuple(() => parser.logic());
    const filter = tokens.take("if") ? parser.expression() : undefined;
    const recursive = tokens.take("recursive");
    const { body, end } = this.body(tag, "else", "endfor");
    if (end?.keyword === "endfor") end.tokens.end();
    return {
      kind: "for",
      span,
      target,
      items,
      filter,
      recursive,
      body,
      otherwise: end?.keyword === "else" ? this.rest(end, "endfor") : [],
    };
  }

  private import({ keyword, tokens, parser, span }: Opened): Statement {
    const file = parser.expression();
    tokens.expect(keyword === "from" ? "import" : "as");
    if (keyword === "import")
      return { kind: "import", span, file, names: tokens.word(), withLocals: withContext(tokens) ?? false };
    const names: [string, string][] = [];
    do {
      const name = tokens.word();
      names.push([name, tokens.take("as") ? tokens.word() : name]);
    } while (tokens.take(",") && tokens.peek(1) !== "context");
    return { kind: "import", span, file, names, withLocals: withContext(tokens) ?? false };
  }

  private targets(tag: Opened): Target {
    const { tokens } = tag;
    const one = (): Target => {
      const first = tokens.at;
      if (tokens.take("(")) {
        const inner = this.targets(tag);
        tokens.expect(")");
        return inner;
      }
      const [name, span] = [tokens.word(), tokens.since(first)];
      return tokens.take(".") ? { namespace: { kind: "name", name, span }, attribute: tokens.word() } : name;
    };
    const first = one();
    if (tokens.peek() !== ",") return first;
    const all = [first];
    while (tokens.take(",") && !["in", "=", ")"].includes(tokens.peek())) all.push(one());
    return all;
  }

  private parameters({ tokens, parser }: Opened): Macro["parameters"] {
    const all: [string, Expression | undefined][] = [];
    tokens.expect("(");
    tokens.separated(")", () => all.push([tokens.word(), tokens.take("=") ? parser.expression() : undefined]));
    return all;
  }
}

function withContext(tokens: Tokens): boolean | undefined {
  return tokens.take("with", "context") || (tokens.take("without", "context") ? false : undefined);
}
