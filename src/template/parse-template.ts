import { createRequire } from "node:module";
import type Handlebars from "handlebars";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { narrow, type Span } from "../common/source.js";
import { checkCall } from "./helpers.js";

// The parser alone: the rest of Handlebars is a code generator that we neither need nor want to wait for.
const { parse } = createRequire(import.meta.url)("handlebars/dist/cjs/handlebars/compiler/base.js") as Pick<
  typeof Handlebars,
  "parse"
>;

export interface Path {
  readonly kind: "path";
  /** `@index` and the like. */
  readonly data: boolean;
  /** It starts with `this`, `.` or `..`, and so names no variable. */
  readonly relative: boolean;
  readonly depth: number;
  readonly parts: readonly string[];
  readonly span: Span;
}

export type Operand =
  | Path
  | { readonly kind: "literal"; readonly value: string | number | boolean | null }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Operand[]; readonly span: Span };

const BLOCKS = ["if", "unless", "each", "with"] as const;

export interface Block {
  readonly kind: (typeof BLOCKS)[number];
  readonly subject: Operand;
  /** The names in `as |item index|`. */
  readonly names: readonly string[];
  readonly body: readonly Piece[];
  readonly otherwise: readonly Piece[];
  readonly span: Span;
}

export type Piece = string | Operand | Block;

/** Parses Handlebars into the few constructs that we evaluate, and refuses the rest by name. */
export function parseTemplate(text: string, origin: Span): Piece[] {
  const jinja = /\{%-?\s*(?:if|for|set|raw|macro|include)\b[^\n]*?%\}/.exec(text);
  if (jinja) {
    throw new Problem("template-syntax", "this is Jinja, and templates here are Handlebars", {
      span: narrow(origin, text, jinja.index, jinja.index + jinja[0].length),
      hint: "write {{#if x}}...{{/if}} or {{#each xs}}...{{/each}}",
    });
  }
  if (!text.includes("{{")) return [text];
  return new Reader(text, origin).read();
}

class Reader {
  private readonly lineStarts: number[];
  private readonly diagnostics = new Diagnostics();

  constructor(
    private readonly text: string,
    private readonly origin: Span,
  ) {
    this.lineStarts = [0, ...[...text.matchAll(/\r\n?|\n/g)].map((match) => match.index + match[0].length)];
  }

  read(): Piece[] {
    let program: hbs.AST.Program;
    try {
      program = parse(this.text);
    } catch (error) {
      throw this.syntaxError(error as Error & { lineNumber?: number });
    }
    const pieces = this.pieces(program);
    if (this.diagnostics.failed) throw new Problems(this.diagnostics.all);
    return pieces;
  }

  /** Handlebars names only a line, so the caret goes under that line's likeliest tag. */
  private syntaxError(error: Error & { lineNumber?: number }): Problem {
    const line = error.lineNumber ?? Number(/on line (\d+)/.exec(error.message)?.[1] ?? 1);
    const unclosed = /got 'EOF'/.test(error.message) ? this.unclosedBlock() : undefined;
    if (unclosed) {
      const span = narrow(this.origin, this.text, unclosed.index, unclosed.index + unclosed[0].length);
      return new Problem("template-syntax", "this block is never closed", { span, hint: `add {{/${unclosed[2]}}}` });
    }
    const start = this.lineStarts[line - 1] ?? 0;
    const lineText = this.text.slice(start, this.lineStarts[line]).trimEnd();
    const goTemplate = /\{\{\s*(?:json )?\.\w.*?\}\}/.exec(lineText);
    const filter = /\{\{[^#}]*\|.*?\}\}/.exec(lineText);
    const tag = goTemplate ?? filter ?? /\{\{.*/.exec(lineText);
    const from = start + (tag?.index ?? 0);
    const span = narrow(this.origin, this.text, from, from + (tag?.[0] ?? lineText).length);
    const hint = goTemplate
      ? `to keep it for Podman, write \\${goTemplate[0]}`
      : filter
        ? "Handlebars has no filters; a helper comes first, as in {{default port 80}}"
        : "a tag is {{name}} or {{helper a b}}; write \\{{ for two plain braces";
    const mismatch = /^(\S+) doesn't match (\S+)/.exec(error.message);
    const message = mismatch ? `{{#${mismatch[1]}}} is closed by {{/${mismatch[2]}}}` : "this is not valid Handlebars";
    return new Problem("template-syntax", message, { span, hint: mismatch ? undefined : hint });
  }

  private unclosedBlock(): RegExpExecArray | undefined {
    const open: RegExpExecArray[] = [];
    for (const tag of this.text.matchAll(/\{\{~?([#/])\s*(\w+).*?\}\}/g)) {
      if (tag[1] === "#") open.push(tag);
      else open.pop();
    }
    return open.at(-1);
  }

  private span({ loc }: hbs.AST.Node): Span {
    const offset = ({ line, column }: hbs.AST.Position): number => (this.lineStarts[line - 1] ?? 0) + column;
    return narrow(this.origin, this.text, offset(loc.start), offset(loc.end));
  }

  private pieces(program: hbs.AST.Program | undefined): Piece[] {
    return (program?.body ?? []).flatMap((statement) => this.diagnostics.attempt(() => this.piece(statement)) ?? []);
  }

  private piece(statement: hbs.AST.Statement): Piece | undefined {
    switch (statement.type) {
      case "CommentStatement":
        return undefined;
      case "ContentStatement":
        return (statement as hbs.AST.ContentStatement).value;
      case "MustacheStatement": {
        const tag = statement as hbs.AST.MustacheStatement;
        return tag.params.length > 0 || tag.hash ? this.call(tag) : this.operand(tag.path);
      }
      case "BlockStatement":
        return this.block(statement as hbs.AST.BlockStatement);
      default:
        throw new Problem("unsupported", "partials and decorators are not supported", { span: this.span(statement) });
    }
  }

  private block(block: hbs.AST.BlockStatement): Block {
    const span = this.span(block.path);
    const kind = BLOCKS.find((each) => each === block.path.original);
    if (!kind) {
      throw new Problem("unknown-helper", `there is no block "${block.path.original}"`, {
        span,
        hint: suggest(block.path.original, BLOCKS),
      });
    }
    const [subject, ...extra] = block.params;
    if (!subject || extra.length > 0 || block.hash) {
      throw new Problem("helper-arguments", `#${kind} takes one value`, {
        span,
        hint: 'to compare, write {{#if (eq mode "oidc")}}',
      });
    }
    const names = block.program?.blockParams ?? [];
    return {
      kind,
      subject: this.operand(subject),
      names,
      body: this.pieces(block.program),
      otherwise: this.pieces(block.inverse),
      span,
    };
  }

  private call(node: hbs.AST.MustacheStatement | hbs.AST.SubExpression): Operand {
    const name = String((node.path as hbs.AST.PathExpression).original);
    const span = this.span(node);
    if (node.hash)
      throw new Problem("helper-arguments", "helpers take no named arguments", { span: this.span(node.hash) });
    // `lookup` alone can give an undefined result, so the evaluator owns it.
    if (name !== "lookup" || node.params.length !== 2) checkCall(name, node.params.length, this.span(node.path));
    return { kind: "call", name, args: node.params.map((each) => this.operand(each)), span };
  }

  private operand(node: hbs.AST.Expression): Operand {
    if (node.type === "SubExpression") return this.call(node as hbs.AST.SubExpression);
    if (node.type !== "PathExpression")
      return { kind: "literal", value: (node as hbs.AST.StringLiteral).value ?? null };
    const { data, depth, parts, original } = node as hbs.AST.PathExpression;
    return { kind: "path", data, depth, parts, relative: /^(\.|this\b)/.test(original), span: this.span(node) };
  }
}
