import { mapOf, setEntry } from "../common/maps.js";
import type { ValueMap } from "../common/value.js";

/** The sections of an INI text, as Python's configparser reads them. Each has the entries of DEFAULT too. */
export function readIniSections(text: string, lowerKeys = false): ValueMap {
  const sections = new Map<string, ValueMap>();
  let entries: ValueMap = {};
  for (const [, name, key = "", value = ""] of text.matchAll(
    /^\[(.*)\]|^([^#;\s][^=:\n]*?)[ \t]*[=:](.*(?:\n[ \t]+\S.*)*)/gm,
  )) {
    if (name !== undefined) entries = sections.set(name, sections.get(name) ?? {}).get(name) ?? {};
    else setEntry(entries, lowerKeys ? key.toLowerCase() : key, value.replace(/\n[ \t]+/g, "\n").trim());
  }
  return mapOf([...sections].map(([name, own]) => [name, { ...sections.get("DEFAULT"), ...own }]));
}
