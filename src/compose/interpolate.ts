import { type Diagnostics, Problem } from "../common/diagnostic.js";
import { MAX_TEXT } from "../common/limits.js";
import type { Span } from "../common/source.js";
import { looksSecret } from "../formats/secret-names.js";
import { Text, UNSET, type Use, type Variable } from "./text.js";

/** What a name stands for. Text is a value that is no variable of the role. */
export type Environment = ReadonlyMap<string, Variable | Text>;

/** The keys of `Variable.forms` that have no default. Any other key starts with the operator `-`. */
export const FORMS = { plain: "$", required: "?", optional: "" } as const;

/** Whether the inventory must give the variable. */
export function isRequired({ value, forms }: Variable): boolean {
  return !value && (forms.has(FORMS.required) || (forms.has(FORMS.plain) && forms.size === 1));
}

/** The default that every use of a variable agrees on. */
export function commonDefault({ value, forms }: Variable): Text | undefined {
  return !value && forms.size === 1 ? [...forms.values()][0] : undefined;
}

/** Every variable of an import. What is learnt of them lasts from one pass over the files to the next. */
export class Variables {
  private readonly all = new Map<string, Variable>();

  /** `place` tells apart the variables of one name that different files set. */
  get(name: string, place = "", value?: Text): Variable {
    const key = `${name}\0${place}`;
    const variable: Variable = this.all.get(key) ?? { name, secret: false, pinned: false, forms: new Map() };
    this.all.set(key, variable);
    variable.value = value;
    variable.secret ||= value ? holdsSecret(name, value) : looksSecret(name);
    return variable;
  }

  /** It grows with each thing that is learnt, and a pass that leaves it the same is the last. */
  get knowledge(): number {
    return [...this.all.values()].reduce((sum, each) => sum + each.forms.size + +each.pinned + +each.secret, 0);
  }

  get pinned(): Variable[] {
    return [...this.all.values()].filter(({ pinned }) => pinned);
  }
}

/** Whether the secret is in the text itself, and not in a secret variable that it uses. */
export function holdsSecret(name: string, text: Text): boolean {
  return looksSecret(name, text.value) && !text.uses.some(({ variable }) => variable.secret);
}

/** A text that is all from one variable. */
export function using(variable: Variable, text: Text, how: Pick<Use, "fallback" | "ifSet"> = {}): Text {
  return variable.pinned ? text : new Text(text.value, [{ variable, start: 0, end: text.value.length, ...how }]);
}

/** Resolves `$NAME` and `${NAME...}` as Compose does. */
export class Interpolator {
  constructor(
    readonly variables: Variables,
    readonly environment: Environment,
    readonly diagnostics: Diagnostics,
  ) {}

  with(environment: Environment): Interpolator {
    return new Interpolator(this.variables, environment, this.diagnostics);
  }

  /** The value for a key that has none of its own. If the name is not set, the result is the variable that could set it. */
  inherit(name: string): Text | Variable {
    const found = this.lookUp(name);
    if (found instanceof Text) return found;
    if (found.value) return using(found, found.value);
    found.forms.set(FORMS.optional, undefined);
    return found;
  }

  resolve(written: string, span: Span, nested = false): Text {
    const parts: (Text | string)[] = [];
    const token = /[^$]+|\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(:?[-+?]|(?=\}))|\$\{?/y;
    for (let match = token.exec(written); match; match = token.exec(written)) {
      const [all, bare, braced, operator = ""] = match;
      if (all === "${")
        throw new Problem("compose", "this ${...} is not valid", { span, hint: "write $$ for a plain dollar" });
      if (braced !== undefined) {
        const end = closingBrace(written, token.lastIndex, span);
        parts.push(this.substitute(braced, operator, written.slice(token.lastIndex, end), span, nested));
        token.lastIndex = end + 1;
      } else if (bare !== undefined) parts.push(this.substitute(bare, "", "", span, nested));
      else parts.push(all === "$$" ? "$" : all);
    }
    const length = parts.reduce((sum, part) => sum + (typeof part === "string" ? part : part.value).length, 0);
    if (length > MAX_TEXT) throw new Problem("limit", "this value expands to more than 64 MiB", { span });
    return Text.join(parts);
  }

  private lookUp(name: string): Variable | Text {
    return this.environment.get(name) ?? this.variables.get(name);
  }

  private substitute(name: string, operator: string, argument: string, span: Span, nested: boolean): Text {
    const found = this.lookUp(name);
    const value = found instanceof Text ? found : found.value;
    const isSet = value !== undefined && (value.value !== "" || !operator.startsWith(":"));
    const wrap = (text: Text, how?: Pick<Use, "fallback" | "ifSet">): Text =>
      found instanceof Text ? text : using(found, text, how);
    const note = (form: string, fallback?: Text): void => {
      if (!(found instanceof Text) && !value) found.forms.set(form, fallback);
    };
    const blank = new Text("");

    if (operator.endsWith("+")) {
      note(FORMS.optional);
      const ifSet = this.resolve(argument, span, true);
      // Without the colon, an empty value counts as set, which a role's condition does not tell from an unset one.
      if (operator === "+" && !(found instanceof Text)) found.pinned = true;
      return wrap(isSet ? ifSet : blank, { ifSet });
    }
    if (isSet) return wrap(value);
    if (operator.endsWith("-")) {
      const fallback = this.resolve(argument, span, true);
      note(`-${argument}`, fallback);
      return wrap(fallback, { fallback });
    }
    note(operator !== "" ? FORMS.required : nested ? FORMS.optional : FORMS.plain);
    if (found instanceof Text || found.pinned || value) {
      if (operator !== "")
        throw new Problem("compose", `${name} needs a value before this file can be imported`, {
          span,
          hint: "set it in .env, or in a file that you give with --env-file",
        });
      if (!nested)
        this.diagnostics.warn("unset", `${name} is not set, so it is empty here, as in Compose`, {
          span,
          hint: "set it in .env, and import again",
        });
      return blank;
    }
    return wrap(isRequired(found) ? new Text(UNSET) : blank);
  }
}

function closingBrace(text: string, from: number, span: Span): number {
  for (let [at, depth] = [from, 1]; at < text.length; at++) {
    if (text[at] === "{") depth++;
    if (text[at] === "}" && --depth === 0) return at;
  }
  // With more opening braces than closing ones, Compose takes the last.
  if (text.lastIndexOf("}") >= from) return text.lastIndexOf("}");
  throw new Problem("compose", "this ${ is never closed", { span, hint: "write $$ for a plain dollar" });
}
