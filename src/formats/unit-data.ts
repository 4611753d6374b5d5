import { Problem } from "../common/diagnostic.js";
import { isMap, toText, typeName, type Value, type ValueMap } from "../common/value.js";
import { quoteUnitWord } from "./unit-file.js";

/** Keys whose value is one command line, so that a list is its words rather than repeats of the key. */
const COMMANDS = new Set(["Exec"]);
/** Keys that take `NAME=value` words. */
const PAIRS = new Set(["Environment", "Label", "Annotation", "Sysctl", "Options", "BuildArg"]);
/** Sections that systemd reads itself. The values of any other end up on Podman's command line. */
const SYSTEMD_SECTIONS = new Set([
  "Unit",
  "Service",
  "Install",
  "Timer",
  "Socket",
  "Mount",
  "Automount",
  "Path",
  "Slice",
  "Swap",
]);

/**
 * The generator writes these two words without quotes, so one would vanish and the other would start a second command on the
 * host. systemd turns a variable in braces into exactly one word, so each goes as a variable of the service.
 */
const STAND_INS = new Map([
  ["", "TSDEPLOY_EMPTY"],
  [";", "TSDEPLOY_SEMICOLON"],
]);

/**
 * Writes a unit from data. A map or a list of words is text, and is quoted and escaped so that it
 * arrives as given. A plain string is the unit's own syntax, so `%h` and `$VAR` work in it.
 */
export function formatUnit(sections: ValueMap): string {
  const needed = new Set<string>();
  const blocks = Object.entries(sections).map(([section, settings]) => {
    if (!/^[\w-]+$/.test(section)) throw new Problem("unit-value", `"${section}" cannot name a section`);
    if (!isMap(settings))
      throw new Problem("unit-value", `the section ${section} must be a map, but is ${typeName(settings)}`);
    const lines = Object.entries(settings).flatMap(([key, value]) => {
      if (!/^[\w-]+$/.test(key)) throw new Problem("unit-value", `"${key}" cannot be a key of a unit`);
      return values(section, key, value, needed).map((text) => `${key}=${text}\n`);
    });
    return `[${section}]\n${lines.join("")}`;
  });
  if (needed.size > 0) blocks.push(`[Service]\n${[...needed].join("")}`);
  return blocks.join("\n");
}

function standIn(section: string, word: string, needed: Set<string>): string | undefined {
  const name = SYSTEMD_SECTIONS.has(section) ? undefined : STAND_INS.get(word);
  if (name === undefined) return undefined;
  needed.add(`Environment=${name}=${word}\n`);
  return `\${${name}}`;
}

function values(section: string, key: string, value: Value, needed: Set<string>): string[] {
  const commandLine = (words: Value[]): string => {
    return words
      .map(toText)
      .map((word) => standIn(section, word, needed) ?? quoteUnitWord(word, true))
      .join(" ");
  };
  if (value === null) return [];
  if (Array.isArray(value)) {
    if (COMMANDS.has(key)) return [commandLine(value)];
    return value.flatMap((each) => (Array.isArray(each) ? commandLine(each) : values(section, key, each, needed)));
  }
  if (isMap(value)) {
    if (!PAIRS.has(key))
      throw new Problem("unit-value", `${key} cannot be a map`, { hint: `a map is for ${[...PAIRS].join(", ")}` });
    return Object.entries(value).map(([name, each]) => {
      if (!/^[^\s=]+$/.test(name)) throw new Problem("unit-value", `"${name}" cannot be a name in ${key}`);
      return quoteUnitWord(`${name}=${toText(each)}`, !SYSTEMD_SECTIONS.has(section));
    });
  }
  const text = toText(value);
  if (/[\n\r\0]|\\\s*$/.test(text)) {
    throw new Problem(
      "unit-value",
      `the value of ${key} has a line break or ends in a backslash, and would run into the next line`,
      {
        hint: "give Environment as a map and Exec as a list, which are escaped",
      },
    );
  }
  return [text];
}
