import { Problem } from "../common/diagnostic.js";

export interface Setting {
  readonly section: string;
  readonly key: string;
  readonly value: string;
  /** Where it starts, from 1. */
  readonly line: number;
  /** Set once it is merged with the settings of other files. */
  readonly path?: string;
}

/** The settings of a unit, followed by those of its drop-ins. */
export class UnitFile {
  constructor(
    readonly settings: readonly Setting[],
    /** The lines that are no section, setting or comment, and settings above the first section. */
    readonly malformed: readonly number[] = [],
  ) {}

  /** systemd joins a continued line with a space, and ends it at an empty line. The Quadlet generator does neither. */
  static parse(text: string, quadlet = false): UnitFile {
    const settings: Setting[] = [];
    const malformed: number[] = [];
    const rows = text.replace(/\n$/, "").split("\n");
    let [section, begun, line] = ["", "", 0];
    for (const [index, raw] of rows.entries()) {
      const row = raw.trim();
      if (/^[#;]/.test(row) || (row === "" && (quadlet || begun === ""))) continue;
      if (begun === "") line = index + 1;
      const continued = quadlet ? row.endsWith("\\") : /(?<!\\)(\\\\)*\\$/.test(row);
      begun += continued ? row.slice(0, -1) + (quadlet ? "" : " ") : row;
      if (continued && index < rows.length - 1) continue;
      const [, header, key, value = ""] = /^(?:\[([^[\]]+)\]|([^=]+?)\s*=\s*(.*))$/s.exec(begun.trim()) ?? [];
      if (header !== undefined) section = header;
      else if (key !== undefined && section !== "") settings.push({ section, key, value, line });
      else if (begun.trim() !== "") malformed.push(line);
      begun = "";
    }
    return new UnitFile(settings, malformed);
  }

  /** The settings of a key since the last empty one, which resets the list. */
  find(section: string, key: string): Setting[] {
    const found = this.settings.filter((each) => each.section === section && each.key === key);
    return found.slice(found.findLastIndex(({ value }) => value === "") + 1);
  }

  /** The last setting of a key, even if it is empty. */
  given(section: string, key: string): Setting | undefined {
    return this.settings.findLast((each) => each.section === section && each.key === key);
  }

  all(section: string, key: string): string[] {
    return this.find(section, key).map(({ value }) => value);
  }

  last(section: string, key: string): string | undefined {
    return (
      this.all(section, key)
        .at(-1)
        ?.replace(/^"+|"+$/g, "") || undefined
    );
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

/** Text in which systemd finds no specifier and no variable. */
export function escapeUnitText(text: string): string {
  return text.replace(/[%$]/g, "$&$&");
}

/** One word that systemd reads back as `text`. On a command line `$` expands too. */
export function quoteUnitWord(text: string, onCommandLine: boolean): string {
  if (text.includes("\0")) throw new Problem("unit-value", "a unit cannot hold a NUL character");
  const literal = onCommandLine ? escapeUnitText(text) : text.replaceAll("%", "%%");
  if (/^[\w@%$+=:,./-]+$/.test(literal)) return literal;
  const escaped = literal
    .replace(/["\\]/g, "\\$&")
    .replaceAll("\n", "\\n")
    .replace(/[\x00-\x1f\x7f]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${escaped}"`;
}
