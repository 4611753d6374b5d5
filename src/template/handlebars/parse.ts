import type { Diagnostic } from "../../common/diagnostic.js";
import { Diagnostics, Problem, Problems } from "../../common/diagnostic.js";
import { libraries } from "../../common/libraries.js";
import { MAX_DEPTH } from "../../common/limits.js";
import { suggest } from "../../common/nearest.js";
import { narrow, type Span } from "../../common/source.js";
import { checkHelper, lookupNamed } from "../helpers/index.js";
import { BLOCKS, type Block, type Expression, type Piece } from "../syntax.js";
import { JINJA_STATEMENT } from "./from-jinja.js";
import { adviseOn } from "./syntax-hints.js";

/** Stand in for a plain brace that touches a tag. They are noncharacters, which no text has. */
const [OPEN, CLOSE] = ["\ufdd0", "\ufdd1"];
const TOUCHING = /\{\{\{\{.*?\}\}\}\}|(\{?)(\{\{(?:"[^"]*"|'[^']*'|[^"'{}])*\}\})(\}*)/g;

/** Handlebars would take the last brace of `${A:-{{b}}}` for part of the tag. The length stays the same. */
function shieldBraces(text: string): string {
  return text.replace(TOUCHING, (all, open: string, tag: string | undefined, close: string) => {
    if (tag === undefined) return all;
    return open && close
      ? `${open}${tag}}${CLOSE.repeat(close.length - 1)}`
      : `${open && OPEN}${tag}${CLOSE.repeat(close.length)}`;
  });
}

/** Of blocks and subexpressions. It is measured first, because the parser takes minutes over thousands of levels. */
function depthOf(text: string): number {
  let [blocks, deepest] = [0, 0];
  for (const [, sign, inside = ""] of text.matchAll(/(?<!\\)\{\{~?([#/!]?)([^}]*)/g)) {
    blocks += Number(sign === "#") - Number(sign === "/");
    let level = blocks;
    for (const [token] of sign === "!" ? [] : inside.matchAll(/"[^"]*"|'[^']*'|[()]|$/g)) {
      level += Number(token === "(") - Number(token === ")");
      deepest = Math.max(deepest, level);
    }
  }
  return deepest;
}

function unshield(text: string): string {
  return text.replaceAll(OPEN, "{").replaceAll(CLOSE, "}");
}

/** Parses Handlebars into the few constructs that we evaluate, and refuses the rest by name. */
export function parseHandlebars(text: string, origin: Span): Piece[] {
  return /\{[{%#]/.test(text) ? new Reader(text, origin).read() : [text];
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
    const blank = (raw: string): string => raw.replace(/[^\n]/g, " ");
    const outsideRaw = this.text.replace(/\{\{\{\{\s*raw\s*\}\}\}\}.*?\{\{\{\{\/raw\}\}\}\}/gs, blank);
    if (JINJA_STATEMENT.test(outsideRaw)) throw new Problems(this.jinjaLines(outsideRaw));
    if (depthOf(outsideRaw) > MAX_DEPTH)
      throw new Problem("limit", `this template is nested more than ${MAX_DEPTH} deep`, { span: this.origin });
    let program: hbs.AST.Program;
    try {
      program = libraries.handlebars().parse(shieldBraces(this.text));
    } catch (error) {
      throw this.syntaxError(error as Error & { lineNumber?: number });
    }
    const pieces = this.pieces(program);
    if (this.diagnostics.failed) throw new Problems(this.diagnostics.all);
    return pieces;
  }

  /** An error for each of the first lines that has a statement. */
  private jinjaLines(text: string): Diagnostic[] {
    const numbers = text.split(/\r\n?|\n/).flatMap((line, index) => (JINJA_STATEMENT.test(line) ? index + 1 : []));
    const vague = new Problem("template-syntax", "this is Jinja, and templates here are Handlebars", {
      span: this.origin,
    });
    return numbers.slice(0, 20).flatMap((line) => (this.foreign(line) ?? vague).diagnostics);
  }

  private line(number: number): { start: number; text: string } {
    const start = this.lineStarts[number - 1] ?? 0;
    return { start, text: this.text.slice(start, this.lineStarts[number]).trimEnd() };
  }

  /** The error for a line that is written in another template language. */
  private foreign(number: number): Problem | undefined {
    const { start, text } = this.line(number);
    const advice = adviseOn(text);
    const span = advice && narrow(this.origin, this.text, start + advice.start, start + advice.end);
    return advice && new Problem("template-syntax", advice.message, { span, hint: advice.hint });
  }

  /** Handlebars names only a line, so the caret goes under that line's likeliest tag. */
  private syntaxError(error: Error & { lineNumber?: number }): Problem {
    const line = error.lineNumber ?? Number(/on line (\d+)/.exec(error.message)?.[1] ?? 1);
    const unclosed = /got 'EOF'/.test(error.message) ? this.unclosedBlock() : undefined;
    if (unclosed) {
      const span = narrow(this.origin, this.text, unclosed.index, unclosed.index + unclosed[0].length);
      return new Problem("template-syntax", "this block is never closed", { span, hint: `add {{/${unclosed[2]}}}` });
    }
    const { start, text } = this.line(line);
    const span = narrow(this.origin, this.text, start + Math.max(0, text.indexOf("{{")), start + text.length);
    const mismatch = /^(\S+) doesn't match (\S+)/.exec(error.message);
    if (mismatch)
      return new Problem("template-syntax", `{{#${mismatch[1]}}} is closed by {{/${mismatch[2]}}}`, { span });
    const hint = "a tag is {{name}} or {{helper a b}}; write \\{{ for two plain braces";
    return this.foreign(line) ?? new Problem("template-syntax", "this is not valid Handlebars", { span, hint });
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

  private piece(statement: hbs.AST.Statement): Piece | Piece[] | undefined {
    switch (statement.type) {
      case "CommentStatement":
        return undefined;
      case "ContentStatement":
        return unshield((statement as hbs.AST.ContentStatement).value);
      case "MustacheStatement": {
        const tag = statement as hbs.AST.MustacheStatement;
        try {
          return { kind: "output", value: tag.params.length > 0 || tag.hash ? this.call(tag) : this.operand(tag.path) };
        } catch (error) {
          // `{{ a and b }}` is sound Handlebars, for a helper called "a".
          throw (
            (error instanceof Problem && error.code === "unknown-helper" && this.foreign(tag.loc.start.line)) || error
          );
        }
      }
      case "BlockStatement": {
        const block = statement as hbs.AST.BlockStatement;
        const raw =
          block.path.original === "raw" && block.program.body.every(({ type }) => type === "ContentStatement");
        return raw ? this.pieces(block.program) : this.block(block);
      }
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
      kind: "block",
      name: kind,
      subject: this.operand(subject),
      names,
      body: this.pieces(block.program),
      otherwise: this.pieces(block.inverse),
      span,
    };
  }

  private call(node: hbs.AST.MustacheStatement | hbs.AST.SubExpression): Expression {
    let name = String((node.path as hbs.AST.PathExpression).original);
    let args = node.params.map((each) => this.operand(each));
    const named = (node.hash?.pairs ?? []).map(({ key, value }) => [key, this.operand(value)] as const);
    const [first, ...rest] = args;
    if (name === "lookup" && first?.kind === "literal")
      [name, args] = [lookupNamed(String(first.value), this.span(node)), rest];
    const [owner, key] = args;
    if (name === "lookup" && owner && key && args.length === 2)
      return { kind: "member", owner, key, span: this.span(node) };
    checkHelper(
      name,
      args.length,
      named.map(([key]) => key),
      this.span(node.path),
    );
    return { kind: "call", name, args, named, span: this.span(node) };
  }

  private operand(node: hbs.AST.Expression): Expression {
    if (node.type === "SubExpression") return this.call(node as hbs.AST.SubExpression);
    if (node.type !== "PathExpression")
      return { kind: "literal", value: (node as hbs.AST.StringLiteral).value ?? null };
    const { data, depth, parts, original } = node as hbs.AST.PathExpression;
    // Handlebars reads `json .State` as one path.
    const go =
      node.loc.end.column - node.loc.start.column > original.length &&
      /\s\.\w/.test(this.line(node.loc.start.line).text.slice(node.loc.start.column, node.loc.end.column));
    if (go)
      throw (
        this.foreign(node.loc.start.line) ??
        new Problem("template-syntax", "a path cannot have a space before a dot", { span: this.span(node) })
      );
    return { kind: "path", data, depth, parts, relative: /^(\.|this\b)/.test(original), span: this.span(node) };
  }
}
