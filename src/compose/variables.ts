import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";

export const SECRET_NAME = /pass(word|wd)?$|password|secret|token|_key$/i;

/** Reads a Compose env file, which unlike Podman's has quotes and comments. A value keeps its `$`, for `Variables.convert`. */
export function parseDotenv(text: string): Map<string, string> {
  const entry =
    /^[ \t]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*[=:][ \t]*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|(.*?)(?:[ \t]+#.*)?[ \t]*$)/gm;
  const escapes: Record<string, string> = { n: "\n", t: "\t", r: "\r", $: "$$" };
  return new Map(
    [...text.matchAll(entry)].map(([, name = "", double, single, plain = ""]) => [
      name,
      double?.replace(/\\(.)/gs, (_, char: string) => escapes[char] ?? char) ?? single?.replace(/\$/g, "$$$$") ?? plain,
    ]),
  );
}

/** A tag that gives `text`, which has no quote or space. A string in Handlebars cannot end in a backslash. */
function spelled(text: string): string {
  return `{{trim "${text} "}}`;
}

/** Text that Handlebars leaves as it is. */
export function inert(text: string): string {
  return text.replace(/[\\{]*\{[{%][\\{}]*/g, spelled);
}

/** Turns Compose's `${NAME:-default}` into a role's variables, and collects them. */
export class Variables {
  /** A variable with no value must be given by the inventory. */
  readonly found = new Map<string, { value?: string; secret: boolean }>();
  private readonly open = new Set<string>();

  constructor(
    private readonly role: string,
    /** From the `.env` beside the Compose file. */
    private readonly dotenv: ReadonlyMap<string, string>,
  ) {}

  /** Declares a variable, and gives its name. */
  declare(name: string, value: string | undefined, secret = SECRET_NAME.test(name)): string {
    const [prefix, own] = [this.role, name].map((each) => each.toLowerCase().replace(/\W/g, "_"));
    const full = own?.startsWith(`${prefix}_`) ? own : `${prefix}_${own}`;
    this.found.set(full, { value: this.found.get(full)?.value ?? value, secret });
    return full;
  }

  /** Compose text as Handlebars. `literal` escapes the parts that are no variable, for where the text is going. */
  convert(text: string, span: Span, literal: (part: string) => string = String): string {
    let [result, plain] = ["", ""];
    const flush = (): void => {
      // A brace or a backslash just before a tag would become part of it.
      result += inert(literal(plain)).replace(/[{\\]+$/, spelled);
      plain = "";
    };
    for (let at = 0; at < text.length; ) {
      const [match = "", bare, braced, operator = ""] =
        /^\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(:?[-+?]|(?=\})))/.exec(text.slice(at)) ?? [];
      if (match === "") {
        if (text.startsWith("${", at))
          throw new Problem("compose", "this ${...} is not valid", { span, hint: "write $$ for a plain dollar" });
        plain += text[at];
        at += text.startsWith("$$", at) ? 2 : 1;
        continue;
      }
      const end = bare === undefined ? closingBrace(text, at + match.length, span) : at + match.length;
      flush();
      result += this.tag(bare ?? braced ?? "", operator, text.slice(at + match.length, end), span, literal);
      at = bare === undefined ? end + 1 : end;
      // A third brace would end the tag.
      const braces = /^\}+/.exec(text.slice(at))?.[0];
      if (braces) [result, at] = [result + spelled(braces), at + braces.length];
    }
    return result + inert(literal(plain));
  }

  private tag(name: string, operator: string, argument: string, span: Span, literal: (part: string) => string): string {
    const given = this.dotenv.get(name);
    const fallback = operator.endsWith("-") ? argument : operator.endsWith("+") ? "" : undefined;
    const written = given === undefined || (given === "" && operator === ":-") ? fallback : given;
    const variable = this.declare(name, written === undefined ? undefined : this.nested(name, written, span));
    return operator.endsWith("+")
      ? `{{#if ${variable}}}${this.convert(argument, span, literal)}{{/if}}`
      : `{{${variable}}}`;
  }

  private nested(name: string, text: string, span: Span): string {
    if (this.open.has(name)) throw new Problem("compose", `${name} is defined by itself in .env`, { span });
    this.open.add(name);
    const value = this.convert(text, span);
    this.open.delete(name);
    return value;
  }
}

function closingBrace(text: string, from: number, span: Span): number {
  for (let [at, depth] = [from, 1]; at < text.length; at++) {
    if (text.startsWith("${", at)) depth++;
    if (text[at] === "}" && --depth === 0) return at;
  }
  throw new Problem("compose", "this ${ is never closed", { span, hint: "write $$ for a plain dollar" });
}
