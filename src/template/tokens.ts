import { Problem } from "../common/diagnostic.js";
import { narrow, type Span } from "../common/source.js";

export interface Token {
  readonly text: string;
  readonly start: number;
}

const NUMBER = String.raw`(?<=\.)\d+|0[xX][\da-fA-F_]+|0[oO][0-7_]+|0[bB][01_]+|\d+(?:_\d+)*(?:\.\d+(?:_\d+)*)?(?:[eE][-+]?\d+)?`;

/** One token of an expression: a string, a number, a name, an operator, or any other character. */
export const TOKEN: string = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*'|${NUMBER}|[\p{L}_][\p{L}\w]*|[=!<>]=|\/\/|\*\*|\S`;

export function tokenize(text: string): Token[] {
  return [...text.matchAll(new RegExp(TOKEN, "gsu"))].map((match) => ({ text: match[0], start: match.index }));
}

const HINTS: Readonly<Record<string, string>> = { "=": "compare with ==", "&": "write and", "!": "write not" };

/** Reads the tokens of a condition, or of one tag. */
export class Tokens {
  at = 0;

  constructor(
    private readonly tokens: readonly Token[],
    /** The text that the tokens are from, and where that is written. */
    private readonly text: string,
    readonly origin: Span,
    private readonly noun: "condition" | "tag",
  ) {}

  peek(ahead = 0): string {
    return this.tokens[this.at + ahead]?.text ?? "";
  }

  take(...words: string[]): boolean {
    const found = words.every((word, index) => this.peek(index) === word);
    if (found) this.at += words.length;
    return found;
  }

  expect(word: string): void {
    if (!this.take(word)) this.unexpected(`"${word}"`);
  }

  end(): void {
    if (this.peek() !== "") this.unexpected("an operator or the end");
  }

  word(): string {
    const text = this.peek();
    if (!/^[\p{L}\w]/u.test(text)) this.unexpected("a name");
    this.at++;
    return text;
  }

  /** Calls `read` for each item up to `close`. Commas stand between them. */
  separated(close: string, read: () => void): void {
    while (!this.take(close)) {
      read();
      if (this.peek() !== close && !this.take(",")) this.unexpected(`"," or "${close}"`);
    }
  }

  /** From the token at `first` to the one at `until`, which by default is the last one taken. */
  since(first: number, until = this.at - 1): Span {
    const last = this.tokens[Math.min(until, this.tokens.length - 1)];
    if (!last) return this.origin;
    return narrow(this.origin, this.text, (this.tokens[first] ?? last).start, last.start + last.text.length);
  }

  refuse(message: string, hint?: string): never {
    const code = this.noun === "tag" ? "template-syntax" : "condition-syntax";
    throw new Problem(code, message, { span: this.since(this.at++), hint });
  }

  unexpected(wanted: string): never {
    const found = this.peek();
    const isGo = this.noun === "tag" && /^[.$]$/.test(found);
    const hint = isGo
      ? "to keep a Go template as it is, put it between {% raw %} and {% endraw %}"
      : Object.hasOwn(HINTS, found)
        ? HINTS[found]
        : undefined;
    return this.refuse(`expected ${wanted}, but ${found ? `found ${found}` : `the ${this.noun} ends`}`, hint);
  }
}
