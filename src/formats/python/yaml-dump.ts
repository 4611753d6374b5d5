import type { Key } from "../../common/maps.js";
import { Instance, isMapping, type Value } from "../../common/value.js";
import { escapeCodePoint, isFloat, order, pairsOf, repr } from "./values.js";
import { plainScalar } from "./yaml-load.js";

export interface YamlStyle {
  readonly indent: number;
  readonly width: number;
  /** Null puts only the collections that hold no others on one line. */
  readonly flow: boolean | null;
  readonly sortKeys: boolean;
  readonly explicitStart: boolean;
  readonly explicitEnd: boolean;
  /** The quote that every string gets. */
  readonly quote?: string;
}

/** The text that PyYAML's `dump` gives with libyaml, which is what Ansible's `to_yaml` uses. */
export function dumpYaml(value: Value, style: YamlStyle): string {
  const indent = style.indent >= 2 && style.indent <= 9 ? style.indent : 2;
  const width = style.width < 0 ? Infinity : style.width > 2 * indent ? style.width : 80;
  return new Writer({ ...style, indent, width }).document(value);
}

const UNPRINTABLE = /[^\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd]|[\ufeff\u2028\u2029]/u;
/** Text that PyYAML would read back as a date or as a special key. */
const RESERVED =
  /^(<<|=|\d{4}-\d\d-\d\d|\d{4}-\d\d?-\d\d?([Tt]|[ \t]+)\d\d?:\d\d:\d\d(\.\d*)?([ \t]*(Z|[-+]\d\d?(:\d\d)?))?)$/;
const NOT_PLAIN = /^(---|\.\.\.|[ #,[\]{}&*!|>'"%@`]|[-?]( |$))|:( |$)| #| $|\n/;
const ESCAPES = new Map(
  [...'\0\x07\b\t\n\v\f\r\x1b"\\\x85\u2028\u2029'].map((char, at) => [char, `\\${'0abtnvfre"\\NLP'[at]}`]),
);

/** Where a node stands. */
interface Place {
  /** The margin of its parent, or -1 for the document's root. */
  readonly margin: number;
  readonly inFlow: boolean;
  /** It is the value of a block map's key that stands on the same line. */
  readonly afterKey?: boolean;
  /** It is a key that has to stay on one line. */
  readonly isKey?: boolean;
}

function isCollection(value: Value): boolean {
  return Array.isArray(value) || isMapping(value);
}

class Writer {
  private text = "";
  private column = 0;
  /** What comes next needs no space before it. */
  private spaced = true;
  /** The line has only indentation and dashes so far. */
  private atMargin = true;

  constructor(private readonly style: YamlStyle) {}

  document(value: Value): string {
    if (this.style.explicitStart) this.word("---");
    this.node(value, { margin: -1, inFlow: false });
    this.newLine(0);
    return this.text + (this.style.explicitEnd ? "...\n" : "");
  }

  private put(text: string): void {
    this.text += text;
    this.column += [...text].length;
    [this.spaced, this.atMargin] = [false, false];
  }

  private word(text: string): void {
    this.put(this.spaced ? text : ` ${text}`);
  }

  private lineBreak(): void {
    this.text += "\n";
    [this.column, this.spaced, this.atMargin] = [0, true, true];
  }

  /** Moves to the margin, on this line if it is still free. */
  private newLine(margin: number): void {
    if (!this.atMargin || this.column > margin || (this.column === margin && !this.spaced)) this.lineBreak();
    this.put(" ".repeat(margin - this.column));
    [this.spaced, this.atMargin] = [true, true];
  }

  /** Starts a line with `-`, `?` or `:`. A nested collection may begin on the same line. */
  private marker(text: string, margin: number): void {
    this.newLine(margin);
    this.put(text);
    this.atMargin = true;
  }

  private node(value: Value, place: Place): void {
    const { flow, sortKeys, indent, quote } = this.style;
    const pairs = isMapping(value) ? pairsOf(value) : undefined;
    const items = Array.isArray(value) ? value : pairs?.map(([, each]) => each);
    const deeper = Math.max(place.margin, 0) + indent;
    if (!items) {
      this.scalar(value, { ...place, margin: deeper });
      return;
    }
    if (sortKeys && new Set(pairs?.map(([key]) => typeof key)).size === 1) pairs?.sort(([a], [b]) => order(a, b));
    if (place.inFlow || items.length === 0 || (flow ?? (quote === undefined && !items.some(isCollection)))) {
      this.flowCollection(pairs, items, deeper);
      return;
    }
    // A list under a key is not indented.
    const margin = place.margin < 0 ? 0 : !pairs && place.afterKey ? place.margin : deeper;
    for (const [key, each] of pairs ?? []) {
      const simple = isSimpleKey(key);
      if (simple) this.newLine(margin);
      else this.marker("?", margin);
      this.node(key, { margin, inFlow: false, isKey: simple });
      if (simple) this.put(":");
      else this.marker(":", margin);
      this.node(each, { margin, inFlow: false, afterKey: simple });
    }
    for (const each of pairs ? [] : items) {
      this.marker("-", margin);
      this.node(each, { margin, inFlow: false });
    }
  }

  private flowCollection(pairs: [Key, Value][] | undefined, items: Value[], margin: number): void {
    this.word(pairs ? "{" : "[");
    this.spaced = true;
    for (const [index, item] of items.entries()) {
      if (index > 0) this.put(",");
      if (this.column > this.style.width) this.newLine(margin);
      const [key, each = item] = pairs?.[index] ?? [];
      if (key !== undefined) {
        const simple = isSimpleKey(key);
        if (!simple) this.word("?");
        this.node(key, { margin, inFlow: true, isKey: simple });
        if (!simple && this.column > this.style.width) this.newLine(margin);
        this[simple ? "put" : "word"](":");
      }
      this.node(each, { margin, inFlow: true });
    }
    this.put(pairs ? "}" : "]");
  }

  private scalar(value: Value, place: Place): void {
    if (typeof value !== "string") {
      this.word(value instanceof Instance ? value.text : spell(value));
      return;
    }
    const { quote } = this.style;
    const plain =
      plainScalar(value) === value &&
      !RESERVED.test(value) &&
      !NOT_PLAIN.test(value) &&
      !(place.inFlow && /[,?[\]{}:]/.test(value));
    if (quote === '"' || UNPRINTABLE.test(value) || / \n|\n /.test(value)) this.folded(value, '"', place);
    else this.folded(value, plain && quote === undefined ? "" : "'", place);
  }

  /** Writes text, and breaks a line that has grown too long at its next space. */
  private folded(text: string, quote: string, { margin, isKey }: Place): void {
    this.word(quote);
    const chars = [...text];
    for (const [at, char] of chars.entries()) {
      const [before, after] = [chars[at - 1], chars[at + 1]];
      const fits = isKey || this.column <= this.style.width;
      if (char === " " && !fits && before && after && before !== " " && (after !== " " || quote === '"')) {
        this.newLine(margin);
        if (after === " ") this.put("\\");
      } else if (quote === '"') {
        const escaped = UNPRINTABLE.test(char)
          ? escapeCodePoint(char).replace(/(?<=^\\.).*/, (hex) => hex.toUpperCase())
          : char;
        this.put(ESCAPES.get(char) ?? escaped);
      } else if (char === "\n") {
        if (before !== "\n") this.lineBreak();
        this.lineBreak();
        if (after !== "\n") this.newLine(margin);
      } else {
        this.put(char === quote ? "''" : char);
      }
    }
    this.put(quote);
  }
}

function isSimpleKey(key: Key): boolean {
  return !String(key).includes("\n") && Buffer.byteLength(String(key)) <= 128;
}

function spell(value: Value): string {
  if (value === null || typeof value === "boolean") return String(value);
  return isFloat(value)
    ? repr(value)
        .replace(/^(-?\d)e/, "$1.0e")
        .replace(/inf|nan/, ".$&")
    : repr(value);
}
