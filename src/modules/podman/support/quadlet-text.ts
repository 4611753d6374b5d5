import { entriesOf } from "../../../common/maps.js";
import { isMap, truthy, Unknown, type Value, type ValueMap } from "../../../common/value.js";
import { str } from "../../../formats/python/values.js";
import { sectionOf } from "../../../formats/quadlet/names.js";
import { BeyondUs } from "../../support/beyond-us.js";

// Writes a Quadlet as the collection containers.podman 1.17 does, byte for byte, so that taking over a host restarts nothing.

/** How one module's arguments become a Quadlet. */
export interface QuadletTable {
  readonly type: string;
  /** The key for each argument that has one, in the order in which they are written. */
  readonly keys: Readonly<Record<string, string>>;
  /** The arguments that go to `PodmanArgs=`, in order. Unless `spellings` has one, it is written as `--its-name VALUE`. */
  readonly options?: readonly string[];
  /** The values for the lines of an argument that is not written in the usual way. */
  readonly spellings?: Readonly<Record<string, Spelling>>;
  /** Works out the arguments that follow from others. */
  derive?(args: ValueMap, newer: boolean): ValueMap;
}

export type Spelling = (value: Value, name: string) => string[];

export function text(value: Value): string {
  return value instanceof Unknown ? value.preview : str(value);
}

/** A list's items, a map's entries as `KEY=value`, or one value. */
export function items(value: Value, separator = "="): string[] {
  if (isMap(value)) return entriesOf(value).map(([key, each]) => `${text(key)}${separator}${text(each)}`);
  return [value].flat().map(text);
}

function optionOf(name: string): string {
  return `--${name.replaceAll("_", "-")}`;
}

/** The collection writes an empty map as Python prints it, and the generator passes over that. */
export const pairs: Spelling = (value) => (truthy(value) ? items(value) : ["{}"]);
export const quotedPairs: Spelling = (value, name) =>
  pairs(value, name).map((each) =>
    each === "{}" || !/[^\w@%+=:,./-]/.test(each) ? each : `'${each.replaceAll("'", `'"'"'`)}'`,
  );
export const joined: Spelling = (value) => (truthy(value) ? [items(value).join(" ")] : []);
export const debugging: Spelling = (value) => (truthy(value) ? ["--log-level debug"] : []);
/** An option with no value. */
export const flag: Spelling = (value, name) => (truthy(value) ? [optionOf(name)] : []);
/** An option under another name, or with "=" before its value. `start` is all that comes before the value. */
export const after =
  (start: string, spell: (value: string) => string = String): Spelling =>
  (value) =>
    truthy(value) ? items(value).map((each) => start + spell(each)) : [];

/** With `newer`, the text is that of the collection 1.20, but for its empty lines. That has `restart_policy` under `[Service]`. */
export function quadletText(table: QuadletTable, given: ValueMap, newer: boolean): string {
  const { type, keys, options = [], spellings = {} } = table;
  const { restart_policy, ...others } = given;
  const args = { ...(newer ? others : given), ...table.derive?.(given, newer) };
  const lines = (key: string, name: string, usual: Spelling): string[] => {
    const value = args[name] ?? null;
    const values = value === null ? [] : (spellings[name] ?? usual)(value, name);
    // A line break would start another setting.
    if (values.some((each) => /(?<!\\)[\r\n]\s*\S/.test(each)))
      throw new BeyondUs("arguments", `${name} has a line break, which a Quadlet's value cannot hold`, {
        hint: "write it on one line; a long value can go into a secret or a file",
      });
    return values.map((each) => `${key}=${each}`);
  };
  const plain: Spelling = (value) => (typeof value === "boolean" ? [String(value)] : items(value));
  const own = items(args.quadlet_options ?? []);
  const restarts = newer && restart_policy && !own.some((each) => each.includes("[Service]"));
  return [
    `[${sectionOf(type)}]`,
    ...Object.entries(keys).flatMap(([name, key]) => lines(key, name, plain)),
    ...options.flatMap((name) => lines("PodmanArgs", name, after(`${optionOf(name)} `))),
    ...own,
    ...(restarts ? ["", "[Service]", `Restart=${text(restart_policy).replace("unless-stopped", "always")}`] : []),
    "",
  ].join("\n");
}

/** Whether two units differ in no more than comments, empty lines and the order of their sections. */
export function sameSettings(a: string, b: string): boolean {
  const [first, second] = [a, b].map((each) =>
    each
      .replace(/^(#.*)?\n/gm, "")
      .split(/^(?=\[)/m)
      .sort((x, y) => (x.split("\n")[0] ?? "").localeCompare(y.split("\n")[0] ?? ""))
      .join(""),
  );
  return first === second;
}
