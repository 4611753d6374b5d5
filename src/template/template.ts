import { Problem } from "../common/diagnostic.js";
import { entriesOf, mapOf } from "../common/maps.js";
import { isJinja, type Span } from "../common/source.js";
import { isMap, type Maybe, OMIT, Unknown, type Value } from "../common/value.js";
import { str } from "../formats/python/values.js";
import { Context, Rendering } from "./context.js";
import { find } from "./expression.js";
import { writeBlock } from "./handlebars/blocks.js";
import { parseHandlebars } from "./handlebars/parse.js";
import { located } from "./helpers/call.js";
import { parseJinja } from "./jinja/parse.js";
import { type JinjaSettings, readHeader } from "./jinja/settings.js";
import { Statements } from "./jinja/statements.js";
import { finalize, Output, type Write } from "./output.js";
import { defined, type Rendered, type Scope } from "./scope.js";
import type { Body, Expression } from "./syntax.js";

/** A template whose text has none of these cannot change a list or a map. */
const MAY_MUTATE =
  /\.\s*(append|extend|update|insert|pop|remove|clear|setdefault|sort|reverse|__setitem__)\s*\(|\b(include|import|extends)\b/;

/**
 * Handlebars or Jinja, whichever its file is in, evaluated from its syntax tree. That is what lets a name be strict,
 * an error point at a column, and an unknown value flow through.
 */
export class Template {
  /** Once it is parsed, those of its `#jinja2:` header are among them. */
  settings: Partial<JinjaSettings> | undefined;
  private parsed: { readonly body: Body; readonly newline: string } | Problem | undefined;

  constructor(
    readonly text: string,
    readonly span: Span,
    /** They are given for a file, and left out for a string in YAML. */
    given?: Partial<JinjaSettings>,
  ) {
    this.settings = given;
    // Ansible looks at a template only when it is used, and projects rely on that.
    if (!isJinja(span)) this.parse();
  }

  get body(): Body {
    return this.parse().body;
  }

  get isOneTag(): boolean {
    return this.onlyTag !== undefined;
  }

  /** A template that is exactly one tag gives that tag's value, whatever its type. */
  evaluate(scope: Scope): Value {
    if (isJinja(this.span)) return this.evaluateJinja(scope);
    const { onlyTag } = this;
    return onlyTag ? defined(find(onlyTag, contextFor(this, scope))) : this.render(scope);
  }

  render(scope: Scope): Maybe<string> {
    if (isJinja(this.span)) {
      const value = this.evaluateJinja(scope);
      const out = new Output(contextFor(this, scope));
      out.push(value);
      return out.text();
    }
    const context = contextFor(this, scope);
    const out = new Output(context);
    write(this.body, context, out);
    return out.text();
  }

  private get onlyTag(): Expression | undefined {
    const [first, second] = this.body;
    return second === undefined && typeof first === "object" && first.kind === "output" ? first.value : undefined;
  }

  private parse(): { readonly body: Body; readonly newline: string } {
    try {
      if (this.parsed === undefined && isJinja(this.span)) {
        const newline = this.settings?.newline_sequence ?? "\n";
        const { settings, start } = readHeader(this.text, this.span, { rawStrings: !this.settings, ...this.settings });
        if (start > 0) this.settings = { ...settings, rawStrings: false };
        this.parsed = { body: parseJinja(this.text, start, this.span, settings), newline };
      }
      this.parsed ??= { body: parseHandlebars(this.text, this.span), newline: "\n" };
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      // The message may quote a word of the text.
      this.parsed =
        this.span.source.secret && isJinja(this.span)
          ? new Problem("template-syntax", "a template inside the vault is not valid Jinja", {
              span: this.span,
              hint: "!unsafe keeps a value as it is",
            })
          : error;
    }
    if (this.parsed instanceof Problem) throw this.parsed;
    return this.parsed;
  }

  private evaluateJinja(scope: Scope): Value {
    const { body, newline } = this.parse();
    const context = contextFor(this, scope).inner();
    const out = new Output(context);
    const result = located(this.span, () => {
      statements.template(body, context, out);
      return finalize(out.result());
    });
    if (typeof result !== "string" && !(result instanceof Unknown)) return result;
    // Jinja drops a template's last line break, and Ansible puts back as many as the template ends in.
    const ending = newline.repeat(Math.max(0, breaksAtEnd(this.text) - breaksAtEnd(str(result))));
    return result instanceof Unknown
      ? new Unknown(result.preview + ending, result.secret, result.unpinned)
      : result + ending;
  }
}

function breaksAtEnd(text: string): number {
  let count = 0;
  while (text.at(-1 - count) === "\n") count++;
  return count;
}

export function contextFor(
  { text, span, settings }: Rendered & { readonly text: string },
  scope: Scope,
  isCondition = false,
): Context {
  const embedded = (inner: string, at: Span): Value => new Template(inner, at).evaluate(scope);
  return new Context(
    scope,
    new Rendering(span, settings, { mutates: isJinja(span) && MAY_MUTATE.test(text), isCondition }, embedded),
  );
}

const write: Write = (body, context, out) => {
  for (const piece of body) {
    if (typeof piece === "string") {
      out.push(piece);
    } else if (piece.kind === "output") {
      out.push(defined(find(piece.value, context)));
    } else if (piece.kind === "block") {
      writeBlock(piece, context, out, write);
    } else {
      const jump = located(piece.span, () => statements.run(piece, context, out));
      if (jump) return jump;
    }
  }
  return undefined;
};

const statements = new Statements(write);

/** YAML as it was loaded: data in which each string with a tag has become a Template. */
export type Templated = Value | Template | Templated[] | TemplatedMap;
export type TemplatedMap = { [key: string]: Templated };

/** The value of YAML data. Jinja's `omit` is null at the top, and is left out further in. */
export function evaluate(data: Templated, scope: Scope): Value {
  const value = evaluateVariable(data, scope);
  return value === OMIT ? null : value;
}

/** The same for a variable, whose value may be `omit` itself. */
export function evaluateVariable(data: Templated, scope: Scope): Value {
  if (data instanceof Template) return data.evaluate(scope);
  if (Array.isArray(data)) return data.map((each) => evaluateVariable(each, scope)).filter((each) => each !== OMIT);
  if (!isMap(data)) return data as Value;
  const entries = entriesOf<Templated>(data).map(([key, each]) => [key, evaluateVariable(each, scope)] as const);
  return mapOf(entries.filter(([, each]) => each !== OMIT));
}
