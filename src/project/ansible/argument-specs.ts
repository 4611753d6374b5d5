import type { Diagnostic } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import type { Span } from "../../common/source.js";
import {
  hasUnknown,
  isMapping,
  keysOf,
  member,
  toBoolean,
  toText,
  typeName,
  Unknown,
  type Value,
} from "../../common/value.js";
import { numberOf, str } from "../../formats/python/values.js";
import type { YamlNode } from "../yaml.js";

/** What each of Ansible's types is called here, and what Ansible can convert to it. Any other type takes all. */
const TYPES: Readonly<Record<string, readonly [string, (value: Value) => boolean]>> = {
  int: [
    "a whole number",
    (value) => Number.isInteger(numberOf(value)) || /^\s*[-+]?\d+(\.0*)?\s*$/.test(toText(value)),
  ],
  float: [
    "a number",
    (value) => numberOf(value) !== undefined || (typeof value === "string" && !Number.isNaN(Number(value || "-"))),
  ],
  bool: ["true or false", (value) => toBoolean(value) !== undefined || /^[yntf]$/i.test(toText(value))],
  list: ["a list", (value) => !isMapping(value)],
  dict: ["a map", (value) => isMapping(value) || (typeof value === "string" && /^\{|=/.test(value))],
};

export interface Argument {
  /** Undefined if the variable is not set. */
  readonly value: Value | undefined;
  /** Where it was set, or where the role is named. */
  readonly span: Span;
}

/** Checks a role's variables against the `options` of an entry in its `meta/argument_specs.yml`. No value is changed. */
export function checkArguments(
  options: YamlNode,
  read: (name: string) => Argument,
  subject: string,
  path = "",
): Diagnostic[] {
  return [...options.entries].flatMap(([name, option]) => {
    const names = [name, ...(option.get("aliases")?.items() ?? []).map((alias) => alias.literal())];
    const { value, span } = names.map(read).find((each) => each.value !== undefined) ?? read(name);
    if (value !== undefined && value !== null)
      return checkValue(value, option, option.get("type")?.value, `${path}${name}`, span, subject);
    const missing = value === undefined && toBoolean(option.get("required")?.value) === true;
    return missing ? [fault(`${subject} needs "${path}${name}"`, span, option)] : [];
  });
}

function fault(message: string, span: Span, { span: { source } }: YamlNode, hint = `see ${source.path}`): Diagnostic {
  return { severity: "error", code: "schema", message, span, hint };
}

function checkValue(
  value: Value,
  option: YamlNode,
  type: unknown,
  name: string,
  span: Span,
  subject: string,
): Diagnostic[] {
  if (value instanceof Unknown || value === null) return [];
  const [wanted, accepts] = Object.hasOwn(TYPES, String(type)) ? (TYPES[String(type)] ?? []) : [];
  if (accepts && !accepts(value))
    return [fault(`"${name}" must be ${wanted}, but is ${typeName(value)}`, span, option)];
  if (type === "list") {
    const items = Array.isArray(value) ? value : typeof value === "string" ? value.split(",") : [value];
    const elements = option.get("elements")?.value;
    return items.flatMap((item, index) =>
      checkValue(item, option, elements === "list" ? "raw" : elements, `${name}[${index}]`, span, subject),
    );
  }
  const choices = option
    .get("choices")
    ?.items()
    .filter((each) => !(each.value instanceof Object))
    .map((each) => str(each.value as Value));
  const same = (choice: string): boolean =>
    choice === str(value) || (typeof value === "boolean" && toBoolean(choice) === value);
  if (choices?.length && !hasUnknown(value) && !choices.some(same))
    return [fault(`"${name}" is none of its choices`, span, option, `choose from: ${choices.join(", ")}`)];
  const inner = option.get("options");
  if (!inner || !isMapping(value)) return [];
  const known = [...inner.entries].flatMap(([key, each]) => [
    key,
    ...(each.get("aliases")?.items() ?? []).map((alias) => alias.literal()),
  ]);
  return [
    ...keysOf(value)
      .filter((key) => !known.includes(key))
      .map((key) => fault(`"${key}" is not supported in "${name}"`, span, option, suggest(key, known))),
    ...checkArguments(inner, (key) => ({ value: member(value, key), span }), subject, `${name}.`),
  ];
}
