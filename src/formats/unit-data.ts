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
 * Writes a unit from data. A map or a list of words is text, and is quoted and escaped so that it
 * arrives as given. A plain string is the unit's own syntax, so `%h` and `$VAR` work in it.
 */
export function formatUnit(sections: ValueMap): string {
  const blocks = Object.entries(sections).map(([section, settings]) => {
    if (!/^[\w-]+$/.test(section)) throw new Problem("unit-value", `"${section}" cannot name a section`);
    if (!isMap(settings))
      throw new Problem("unit-value", `the section ${section} must be a map, but is ${typeName(settings)}`);
    const lines = Object.entries(settings).flatMap(([key, value]) => {
      if (!/^[\w-]+$/.test(key)) throw new Problem("unit-value", `"${key}" cannot be a key of a unit`);
      return values(section, key, value).map((text) => `${key}=${text}\n`);
    });
    return `[${section}]\n${lines.join("")}`;
  });
  return blocks.join("\n");
}

function values(section: string, key: string, value: Value): string[] {
  const commandLine = (words: Value[]): string => {
    // The generator writes these two without quotes, so one vanishes and the other starts a second command, on the host.
    const lost = SYSTEMD_SECTIONS.has(section)
      ? undefined
      : words.map(toText).find((word) => word === "" || word === ";");
    if (lost !== undefined) {
      throw new Problem(
        "unit-value",
        `Quadlet cannot pass ${lost === "" ? "an empty word" : 'the word ";"'} in ${key}`,
        { hint: "put the command inside sh -c" },
      );
    }
    return words.map((word) => quoteUnitWord(toText(word), true)).join(" ");
  };
  if (value === null) return [];
  if (Array.isArray(value)) {
    if (COMMANDS.has(key)) return [commandLine(value)];
    return value.flatMap((each) => (Array.isArray(each) ? commandLine(each) : values(section, key, each)));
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
