import { escapeRegex } from "./python/regex.js";

// Changes one option or section of an INI text, and leaves every other byte as it is.

export interface IniEdit {
  /** Without one, the edit is to the lines before the first section. */
  readonly section?: string;
  readonly option?: string;
  /** One for each line. An option that has no value has none. */
  readonly values: readonly string[];
  readonly absent: boolean;
  /** The option has no lines but these. */
  readonly exclusive: boolean;
  readonly separator: string;
  /** A line that has the right value is left, however it is spaced. */
  readonly ignoreSpaces: boolean;
  /** A line that is commented out may be taken over. */
  readonly revives: boolean;
}

/** The indexes of a section's first line, and of the line after its last. Undefined if there is no such section. */
export function findSection(all: readonly string[], section: string | undefined): [number, number] | undefined {
  const header = new RegExp(`^(\xef\xbb\xbf)?\\[\\s*${escapeRegex(section?.trim() ?? "")}\\s*\\]`);
  const start = section ? all.findIndex((line) => header.test(line)) : 0;
  const end = all.findIndex((line, index) => (index > start || !section) && /^(\xef\xbb\xbf)?\[/.test(line));
  return start < 0 ? undefined : [start, end < 0 ? all.length : end];
}

/** `text` has one character for each byte. */
export function editIni(text: string, edit: IniEdit): string {
  const { section, option, absent } = edit;
  // Each line keeps its own CR, and a new line gets one if any has.
  const cr = text.includes("\r\n") ? "\r" : "";
  // Ansible starts a new file with an empty line, and a file that it has written must stay as it is.
  const all = text.replace(/\n$/, "").split("\n");
  if (!findSection(all, section)) {
    if (absent) return text;
    all.push(`[${section}]${cr}`);
  }
  const [start, end] = findSection(all, section) ?? [0, 0];
  const before = all.slice(start, end);
  const after =
    option === undefined
      ? absent
        ? []
        : before
      : absent
        ? without(option, before, edit)
        : withOption(option, before, edit, cr);
  const result = [...all.slice(0, start), ...after, ...all.slice(end)];
  return absent && after.length === before.length ? text : result.map((line) => `${line}\n`).join("");
}

/** The value that a line gives the option, and whether the line is commented out. */
function readOption(option: string, line: string): { value: string; inactive: boolean } | undefined {
  const [, mark, value] =
    new RegExp(`^[ \\t]*([#;]?)[ \\t]*${escapeRegex(option)}[ \\t]*(?:=|$)[ \\t]*(.*)`, "s").exec(
      line.replace(/\r$/, ""),
    ) ?? [];
  return value === undefined ? undefined : { value, inactive: mark !== "" };
}

function without(option: string, section: readonly string[], { exclusive, values }: IniEdit): string[] {
  return section.filter((line) => {
    const found = readOption(option, line);
    return !found || found.inactive || !(exclusive || values.includes(found.value));
  });
}

function withOption(option: string, section: readonly string[], edit: IniEdit, cr: string): string[] {
  const spell = (value: string | undefined): string =>
    (value === undefined ? option : option + edit.separator + value) + cr;
  const missing: (string | undefined)[] = edit.values.length > 0 ? [...new Set(edit.values)] : [undefined];
  const result: (string | undefined)[] = [...section];
  const others: number[] = [];
  for (const [index, line] of section.entries()) {
    const found = readOption(option, line);
    if (!found || (found.inactive && !edit.revives)) continue;
    const at = missing.findIndex((value) => value === undefined || value === found.value);
    const [value] = at < 0 ? [] : missing.splice(at, 1);
    if (at < 0) others.push(index);
    else if (!edit.ignoreSpaces || found.inactive || found.value !== (value ?? "")) result[index] = spell(value);
  }
  for (const index of edit.exclusive ? others : [])
    result[index] = missing.length > 0 ? spell(missing.shift()) : undefined;
  const kept = result.filter((line) => line !== undefined);
  return kept.toSpliced(kept.findLastIndex((line) => !/^\s*([#;]|$)/.test(line)) + 1, 0, ...missing.map(spell));
}
