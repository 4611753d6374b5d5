import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { isMap, member, toBoolean, toText, truthy, type Value, type ValueMap } from "../../common/value.js";
import { readIniSections } from "../../formats/ini.js";
import { pythonRegex } from "../../formats/python/regex.js";
import type { Caller } from "../helpers/helper.js";
import { asMap, asNumber } from "../helpers/helper.js";
import { SETTING_NAMES } from "../jinja/settings.js";
import { inlineOptions, type Lookups } from "./lookup.js";

/** Each term is a name, a list of terms, or a map of `files`, `paths` and `skip`. */
function firstFound(terms: Value[], options: ValueMap, { scope }: Caller): string[] {
  const parts = (value: Value | undefined): string[] =>
    [value ?? []].flat().flatMap((each) => toText(each).split(/[,;]/));
  const all = (terms.length > 0 ? (terms as unknown[]).flat(9) : [{}]) as Value[];
  const settings = all.map((term): ValueMap => ({ ...options, ...(isMap(term) ? term : { files: term }) }));
  const names = settings.flatMap(({ paths, files }) =>
    truthy(paths ?? null)
      ? parts(paths).flatMap((path) =>
          parts(files).map((file) => (file.startsWith("/") ? file : posix.join(path, file))),
        )
      : parts(files),
  );
  for (const name of names) {
    const path = scope.files.locate(name);
    if (path !== undefined) return [path];
  }
  if (settings.some(({ skip }) => toBoolean(skip))) return [];
  throw new Problem("file", `none of these files exists: ${names.join(", ")}`);
}

function ini(term: string, given: ValueMap, caller: Caller): Value[] {
  const { rest: key, inline } = inlineOptions(term);
  const {
    type = "ini",
    file = "ansible.ini",
    section = "global",
    re,
    default: otherwise = "",
    case_sensitive: exact,
  } = { ...given, ...inline };
  const text = `${type === "properties" ? `[${toText(section)}]\n` : ""}${caller.scope.files.text(toText(file))}`;
  const entries = member(readIniSections(text), toText(section));
  if (entries === undefined) throw new Problem("lookup", `${toText(file)} has no section "${toText(section)}"`);
  const fold = (name: string): string => (toBoolean(exact) ? name : name.toLowerCase());
  const found = Object.entries(asMap(entries)).filter(([name]) =>
    toBoolean(re) ? pythonRegex(key, "y").test(fold(name)) : fold(name) === fold(key),
  );
  return found.length > 0 || toBoolean(re) ? found.map(([, value]) => value) : [otherwise];
}

function csvfile(term: string, given: ValueMap, { scope }: Caller): Value[] {
  const { rest: key, inline } = inlineOptions(term);
  const { file = "ansible.csv", delimiter = "TAB", col = 1, keycol = 0, default: otherwise } = { ...given, ...inline };
  const comma = `\\u{${(/^(TAB|t)$/.test(toText(delimiter)) ? 9 : (toText(delimiter).codePointAt(0) ?? 9)).toString(16)}}`;
  const rows: string[][] = [[]];
  const cells = new RegExp(`(?:"((?:[^"]|"")*)"|([^${comma}\\n]*))(${comma}|\\n|$)`, "gyu");
  for (const [, quoted, bare = "", end] of scope.files.text(toText(file)).matchAll(cells)) {
    rows.at(-1)?.push(quoted?.replaceAll('""', '"') ?? bare);
    if (end === "\n") rows.push([]);
  }
  const found = rows.find((row) => row[asNumber(keycol)] === key)?.[asNumber(col)] ?? otherwise;
  return found === undefined ? [] : [found];
}

/** The lookups that read the project's files. */
export const fileLookups: Lookups = {
  file: {
    options: "lstrip rstrip",
    run: (terms, { lstrip = false, rstrip = true }, { scope }) =>
      terms
        .map((path) => scope.files.text(toText(path)))
        .map((text) => (truthy(lstrip) ? text.trimStart() : text))
        .map((text) => (truthy(rstrip) ? text.trimEnd() : text)),
  },
  unvault: { run: (terms, _, { scope }) => terms.map((path) => scope.files.text(toText(path))) },
  template: {
    options: `* template_vars ${SETTING_NAMES.join(" ")}`,
    run(terms, { template_vars: locals = {}, ...others }, { scope }) {
      const settings = Object.fromEntries(Object.entries(others).filter(([key]) => SETTING_NAMES.includes(key)));
      return terms.map((path) => scope.files.render(toText(path), asMap(locals), settings));
    },
  },
  fileglob: { run: (terms, _, { scope }) => terms.flat().flatMap((pattern) => scope.files.glob(toText(pattern))) },
  first_found: { options: "files paths skip", run: firstFound },
  filetree: {
    run(terms, _, { scope }) {
      const entries = terms.flat().flatMap((folder) => scope.files.entries(toText(folder)));
      // Of two folders that have the same path in them, the first wins.
      return [...new Map(entries.toReversed().map((entry) => [entry.path, entry])).values()].sort(
        (a, b) => entries.indexOf(a) - entries.indexOf(b),
      );
    },
  },
  ini: {
    options: "type file section re default case_sensitive encoding allow_no_value interpolation",
    run: (terms, options, caller) => terms.flatMap((term) => ini(toText(term), options, caller)),
  },
  csvfile: {
    options: "file delimiter col keycol default encoding",
    run: (terms, options, caller) => terms.flatMap((term) => csvfile(toText(term), options, caller)),
  },
};
