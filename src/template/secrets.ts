import { Numeral } from "../common/numeral.js";
import type { Json } from "../common/value.js";
import { someLeaf, toJson, Unknown, type Value } from "../common/value.js";

export const MASK = "********";

/** Anything shorter can turn up in a file by chance. */
const DISTINCTIVE = 12;
const WORDLIKE = 6;

function isNumber(value: Value): boolean {
  return typeof value === "number" || value instanceof Numeral;
}

/** The characters that units, env files, shell, SQL, JSON, YAML or XML escape, in runs of the same one. */
const ESCAPED = /([$%"'`\\<>&]|[^ -~])\1*/g;
const NAMED: Readonly<Record<string, string>> = { "\n": "n", "\t": "t", "\r": "r" };

function literally(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** A pattern for a run of one character, as it is, or after any of those escapes, even several on top of each other. */
function anySpelling(run: string): string {
  const [char, hex] = [run.charAt(0), run.charCodeAt(0).toString(16)];
  const codes = [hex, hex.toUpperCase()].flatMap((each) => [`x${each.padStart(2, "0")}`, `u${each.padStart(4, "0")}`]);
  const plain = char === "\\" ? "\\\\" : `\\\\{0,7}${char === "'" ? `['"]` : literally(char)}`;
  const most = run.length * (char === "\\" ? 8 : "$%'".includes(char) ? 10 : 1);
  return `(?:\\\\{1,4}(?:${[...codes, ...(NAMED[char] ?? [])].join("|")})|&#?\\w{2,5};|${plain}){${run.length},${most}}`;
}

/**
 * A pattern that finds a secret however it has been escaped, so that no encoder has to know of secrets. Undefined if it
 * has nothing to escape, is hardly more than punctuation, or has over `most` places to escape.
 */
function escapedPattern(secret: string, most: number): RegExp | undefined {
  const parts = secret.match(ESCAPED) ?? [];
  if (parts.length === 0 || parts.length > most || secret.replace(ESCAPED, "").length < 4) return undefined;
  return new RegExp(
    secret.replace(new RegExp(`${ESCAPED.source}|[^]`, "g"), (run, char) => (char ? anySpelling(run) : literally(run))),
  );
}

/** The secrets that a run has met, so that text on its way out can be masked. */
export class Secrets {
  private readonly known = new Set<string>();
  /** Those that are masked, but need not be passwords, and so decide no file's mode. */
  private readonly hidden = new Set<string>();
  private readonly escaped = new Map<string, RegExp | undefined>();
  private pattern: RegExp | undefined;

  /** Marks every string in the value. */
  add(value: Value): void {
    this.mark(value, false);
  }

  /** The same for what is only to be kept out of sight, such as the output of a task with `no_log`. */
  hide(value: Value): void {
    this.mark(value, true);
  }

  private mark(value: Value, onlyHidden: boolean): void {
    someLeaf(value, (leaf) => {
      if (typeof leaf !== "string" && !isNumber(leaf)) return false;
      const text = String(leaf);
      if (this.known.has(text) && (onlyHidden || !this.hidden.has(text))) return false;
      // A diff or a journal shows a secret a line at a time, and JSON shows it escaped.
      for (const form of [text, ...text.split("\n"), JSON.stringify(text).slice(1, -1)]) {
        // One line of a longer text may be only a bracket.
        if (form.trim() === "" || (onlyHidden && form !== text && !/\w{4}/.test(form))) continue;
        if (!onlyHidden) this.hidden.delete(form);
        else if (!this.known.has(form)) this.hidden.add(form);
        this.known.add(form);
        // What is only hidden may be a whole file, whose pattern would be too large.
        this.escaped.set(form, escapedPattern(form, this.hidden.has(form) ? 16 : 200));
      }
      this.pattern = undefined;
      return false;
    });
  }

  foundIn(value: Value): boolean {
    return someLeaf(value, (leaf) =>
      leaf instanceof Unknown
        ? leaf.secret || this.foundIn(leaf.preview)
        : isNumber(leaf)
          ? this.known.has(String(leaf))
          : typeof leaf === "string" && this.mask(leaf) !== leaf,
    );
  }

  /** Like `foundIn`, but sure enough to decide a file's mode. With `orHidden`, what is only kept out of sight counts too. */
  surelyIn(content: string | Unknown, orHidden = false): boolean {
    if (content instanceof Unknown) return content.secret || this.surelyIn(content.preview, orHidden);
    return [...this.known].some(
      (secret) =>
        secret.length >= DISTINCTIVE && (orHidden || !this.hidden.has(secret)) && this.occurs(secret, content),
    );
  }

  private occurs(secret: string, text: string): boolean {
    return text.includes(secret) || this.escaped.get(secret)?.test(text) === true;
  }

  /** Marks what was made from `inputs` as they are marked. */
  derive(text: string, inputs: Value): void {
    const password = (leaf: Value): boolean =>
      (typeof leaf === "string" || isNumber(leaf)) &&
      this.within([String(leaf)]).some((each) => !this.hidden.has(each));
    this.mark(text, !someLeaf(inputs, password));
  }

  /** Those that occur in any of the texts. */
  within(texts: readonly string[]): string[] {
    return [...this.known].filter((secret) => texts.some((text) => this.occurs(secret, text))).sort();
  }

  /** Plain data, in which numbers and keys are masked too. */
  maskValue(value: Value): Json {
    const visit = (data: Json): Json => {
      if (typeof data === "number") return this.known.has(String(data)) ? MASK : data;
      if (typeof data !== "object" || data === null) return data;
      return Array.isArray(data)
        ? data.map(visit)
        : Object.fromEntries(Object.entries(data).map(([key, each]) => [this.mask(key), visit(each)]));
    };
    return visit(toJson(value, this.mask));
  }

  readonly mask = (text: string): string => {
    if (this.known.size === 0) return text;
    this.pattern ??= new RegExp(
      [...this.known]
        .sort((a, b) => b.length - a.length)
        .map((secret) => {
          const literal = this.escaped.get(secret)?.source ?? literally(secret);
          // A port or a user's name from a vault must not blot out every word that contains it.
          return secret.length < WORDLIKE && this.hidden.has(secret)
            ? `(?<![A-Za-z\\d])${literal}(?![A-Za-z\\d])`
            : literal;
        })
        .join("|"),
      "g",
    );
    return text.replace(this.pattern, MASK);
  };
}
