import { Problem } from "../common/diagnostic.js";

export interface Setting {
  readonly section: string;
  readonly key: string;
  readonly value: string;
}

/** The settings of a unit, followed by those of its drop-ins. */
export class UnitFile {
  constructor(readonly settings: readonly Setting[]) {}

  /** Lines that are no setting are skipped: judging them is the job of systemd and the generator. */
  static parse(text: string): UnitFile {
    const settings: Setting[] = [];
    let [section, start] = ["", ""];
    for (const raw of [...text.split("\n"), ""]) {
      const line = raw.trim();
      if (/^[#;]/.test(line)) continue;
      if (line.endsWith("\\")) {
        start += `${line.slice(0, -1)} `;
        continue;
      }
      const [, header, key, value = ""] = /^(?:\[(.*)\]|([^=]+?)\s*=\s*(.*))$/s.exec((start + line).trim()) ?? [];
      start = "";
      section = header ?? section;
      if (key !== undefined) settings.push({ section, key, value });
    }
    return new UnitFile(settings);
  }

  /** Every value of a key since the last empty one, which resets the list. */
  all(section: string, key: string): string[] {
    const values = this.settings
      .filter((each) => each.section === section && each.key === key)
      .map((each) => each.value);
    return values.slice(values.lastIndexOf("") + 1);
  }

  last(section: string, key: string): string | undefined {
    return this.all(section, key)
      .at(-1)
      ?.replace(/^"(.*)"$/, "$1");
  }

  /** For keys whose values are lists of words. */
  words(section: string, key: string): string[] {
    return this.all(section, key).flatMap(splitUnitWords);
  }

  flag(section: string, key: string): boolean | undefined {
    const value = this.last(section, key);
    return value === undefined ? undefined : /^(1|yes|true|on)$/i.test(value);
  }
}

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", s: " " };

export function splitUnitWords(value: string): string[] {
  const words = value.match(/(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\\.|[^ \t])+/gs) ?? [];
  const decode = (text: string): string =>
    text.replace(/\\(?:x([\da-f]{2})|u([\da-f]{4})|(.))/gis, (_, byte?: string, point?: string, char = "") =>
      char === "" ? String.fromCharCode(Number.parseInt(byte ?? point ?? "", 16)) : (ESCAPES[char] ?? char),
    );
  const piece = /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|((?:\\.|[^"'\\])+)/gs;
  return words.map((word) =>
    word.replace(piece, (_, double?: string, single?: string, plain = "") => decode(double ?? single ?? plain)),
  );
}

/** One word that systemd reads back as `text`. On a command line `$` expands too. */
export function quoteUnitWord(text: string, onCommandLine: boolean): string {
  if (text.includes("\0")) throw new Problem("unit-value", "a unit cannot hold a NUL character");
  const literal = text.replace(onCommandLine ? /[%$]/g : /%/g, "$&$&");
  if (/^[\w@%$+=:,./-]+$/.test(literal)) return literal;
  const escaped = literal
    .replace(/["\\]/g, "\\$&")
    .replaceAll("\n", "\\n")
    .replace(/[\x00-\x1f\x7f]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${escaped}"`;
}
