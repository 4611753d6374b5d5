import { Problem } from "../common/diagnostic.js";
import { escapeUnitText } from "../formats/unit-file.js";
import { commonDefault, isRequired } from "./interpolate.js";
import { type Text, UNSET, type Use, type Variable } from "./text.js";

/** The values that a variable may take in some place without making the Quadlet wrong. It goes into the role's schema. */
export interface Guard {
  readonly pattern: string;
  readonly expected: string;
}

export const ONE_WORD: Guard = {
  pattern: String.raw`^[^\s%$"'\\]+$`,
  expected: "one word, with no quote, backslash, % or $",
};

export interface RoleVariable {
  readonly name: string;
  readonly variable: Variable;
  /** A template. Without one, the variable is required or stays unset. */
  default?: string;
  readonly guards: Set<Guard>;
}

/** A guard for all of a text's variables, or one that is chosen for each. */
type Guards = Guard | ((use: Use) => Guard | undefined);

/** A string in Handlebars has no escapes to speak of. */
export function literal(text: string): string {
  if (/[\\{}\p{Cc}]/u.test(text) || (text.includes('"') && text.includes("'")))
    return `(b64decode "${Buffer.from(text).toString("base64")}")`;
  return text.includes('"') ? `'${text}'` : `"${text}"`;
}

export function tag(expression: string): string {
  return `{{${expression.replace(/^\((.*)\)$/s, "$1")}}}`;
}

/** A tag that gives `text`, which has no quote or space. A string in Handlebars cannot end in a backslash. */
function spelled(text: string): string {
  return `{{trim "${text} "}}`;
}

/** Text that Handlebars leaves as it is. */
export function inert(text: string): string {
  return text.replace(/[\\{]*\{[{%#][\\{}]*/g, spelled);
}

/** Writes resolved text as the role's Handlebars, and collects the variables that the role then has. */
export class Templates {
  readonly variables = new Map<Variable, RoleVariable>();
  private readonly names = new Set<string>();

  constructor(private readonly role: string) {}

  /** A name for a variable of the role that no other has. */
  reserve(wanted: string): string {
    const [prefix, own = ""] = [this.role, wanted].map((each) => each.toLowerCase().replace(/\W/g, "_"));
    const base = own.startsWith(`${prefix}_`) ? own : `${prefix}_${own}`;
    let name = base;
    for (let count = 2; this.names.has(name); count++) name = `${base}_${count}`;
    this.names.add(name);
    return name;
  }

  declare(variable: Variable): RoleVariable {
    const known = this.variables.get(variable);
    if (known) return known;
    const entry: RoleVariable = { name: this.reserve(variable.name), variable, guards: new Set() };
    this.variables.set(variable, entry);
    const value = variable.value ?? commonDefault(variable);
    entry.default = value && this.data(value);
    return entry;
  }

  /** For a place that the role escapes itself, such as the words of a list and the values of a map. */
  data(text: Text, guards?: Guards): string {
    return this.write(text, String, (use) => this.use(use, text, guards));
  }

  /** For a setting that goes into a unit as it stands, where `%` and `$` are syntax. */
  plain(text: Text, guards: Guards = ONE_WORD): string {
    if (/[\n\r]|\\$/.test(text.value))
      throw new Problem("compose", "a unit cannot hold this value, which has a line break or ends in a backslash");
    return this.write(text, escapeUnitText, (use) =>
      use.variable.secret ? `(unit_escape ${this.use(use, text)})` : this.use(use, text, guards),
    );
  }

  /** Words as a JSON list, for a setting that goes into a unit as it stands. */
  json(words: readonly Text[], guards?: Guards): string {
    const inString = (part: string): string => escapeUnitText(JSON.stringify(part).slice(1, -1));
    const written = words.map((word) =>
      this.write(word, inString, (use) => `(unit_escape ${this.use(use, word, guards)} json=true)`),
    );
    return `[${written.map((word) => `"${word}"`).join()}]`;
  }

  /** For the argument of a helper. */
  expression(text: Text, guards?: Guards): string {
    const parts = text.parts().map((part) => (typeof part === "string" ? literal(part) : this.use(part, text, guards)));
    return parts.length > 1 ? `(concat ${parts.join(" ")})` : (parts[0] ?? '""');
  }

  private write(text: Text, escapePart: (part: string) => string, expression: (use: Use) => string): string {
    const written = text.parts().map((part, index, all) => {
      if (typeof part !== "string") return tag(expression(part));
      // A brace or a backslash that touches a tag would become part of it.
      const [, before = "", middle = "", after = ""] = /^(\}*)(.*?)([{\\]*)$/s.exec(escapePart(part)) ?? [];
      const [left, right] = [index > 0 && before !== "", index < all.length - 1 && after !== ""];
      return `${left ? spelled(before) : ""}${inert(`${left ? "" : before}${middle}${right ? "" : after}`)}${right ? spelled(after) : ""}`;
    });
    return written.join("");
  }

  /** A variable whose value the guard does not allow even now is pinned. */
  private use(use: Use, within: Text, guards?: Guards): string {
    const { variable, fallback, ifSet } = use;
    const entry = this.declare(variable);
    const guard = typeof guards === "function" ? guards(use) : guards;
    if (guard) {
      const values = [within.value.slice(use.start, use.end), variable.value?.value ?? UNSET];
      const allowed = (value: string): boolean => value.includes(UNSET) || new RegExp(guard.pattern).test(value);
      if (ifSet || !values.every(allowed)) variable.pinned = true;
      entry.guards.add(guard);
    }
    const defined = entry.default !== undefined || isRequired(variable);
    const value = defined ? entry.name : `(default ${entry.name} "")`;
    if (ifSet) return `(ternary (string ${value}) ${this.expression(ifSet)} "")`;
    if (fallback && variable.value) return `(default (string ${entry.name}) ${this.expression(fallback, guard)} true)`;
    return fallback && !defined ? `(default ${entry.name} ${this.expression(fallback, guard)})` : value;
  }
}
