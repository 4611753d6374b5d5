import { Problem, Problems } from "../common/diagnostic.js";
import { Numeral } from "../common/numeral.js";
import { isJinja } from "../common/source.js";
import {
  hasUnknown,
  isMap,
  isMapping,
  toText,
  typeName,
  Unknown,
  unknownFrom,
  type Value,
  type ValueMap,
} from "../common/value.js";
import { dumpJson } from "../formats/python/json.js";
import { str } from "../formats/python/values.js";
import { asMap, expanded } from "../template/helpers/helper.js";
import type { Scope } from "../template/scope.js";
import { evaluate, type Templated } from "../template/template.js";
import type { Action } from "./model.js";
import { check, coerce, type JsonSchema, typesOf, validator } from "./schema.js";
import { YamlNode } from "./yaml.js";

/** The key of an unknown value that stands for arguments whose very names are not known yet. */
export const UNNAMED = "\0unnamed";

/** What a relative path on the host starts with, once it has been read. It stands for the folder that a task starts in. */
export const START_FOLDER = "~.";

/** The arguments that are written out, and those that templates give, by their names. */
export function evaluateWritten({ args, spreads = [], schema }: Action, scope: Scope): Map<string, Value> {
  const { properties = {} } = validator(schema).schema;
  const values = new Map<string, Value>();
  const errors: Problem[] = [];
  const attempt = (node: YamlNode, use: (value: Value) => void): void => {
    try {
      use(evaluate(node.value, scope));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      errors.push(error.with({ span: node.span }));
    }
  };
  for (const node of spreads)
    attempt(node, (map) => {
      if (map instanceof Unknown) values.set(UNNAMED, map);
      else if (!isMapping(map) && map !== null)
        throw new Problem("type", `arguments are a map, and this is ${typeName(map)}`);
      else
        for (const [key, value] of Object.entries(asMap(map ?? {})))
          values.set((Object.hasOwn(properties, key) && properties[key]?.aliasOf) || key, value);
    });
  for (const [key, node] of args.entries)
    attempt(node, (value) => {
      // As in Ansible, the name of a fact may be a template.
      const name =
        isJinja(node.span) && key.includes("{{") ? evaluate(YamlNode.text(key, node.keySpan).value, scope) : key;
      if (name instanceof Unknown) values.set(UNNAMED, name);
      else if (value !== null || !values.has(key)) values.set(toText(name), value);
    });
  if (errors.length > 1) throw new Problems(errors.flatMap((each) => each.diagnostics));
  if (errors[0]) throw errors[0];
  return values;
}

/** An action's arguments for one host, checked again now that its templates have values. */
export function evaluateArguments(action: Action, scope: Scope): ValueMap {
  const { schema, subject, args } = action;
  const validate = validator(schema);
  const { properties = {} } = validate.schema;
  const values = [...evaluateWritten(action, scope)];
  for (const [key, value] of values) if (properties[key]?.secret) scope.secrets.add(value);
  const given = Object.fromEntries(values.filter(([key, value]) => value !== null || !Object.hasOwn(properties, key)));
  if (Object.hasOwn(given, UNNAMED)) return given;
  const coerced = convertArguments(given, validate.schema, args) as ValueMap;
  const invalid = check(validate, coerced, args, subject);
  if (invalid.length > 0) throw new Problems(invalid);
  return coerced;
}

/** Gives arguments the types that their schema wants. Those that were written at `node` in Jinja get Ansible's spellings. */
export function convertArguments(data: Templated, schema: JsonSchema, node: YamlNode): Templated {
  if (!isJinja(node.span) || !isMap(data)) return coerce(data, schema);
  const { properties = {} } = schema;
  const converted = Object.entries(data).map(([key, value]) => [
    key,
    Object.hasOwn(properties, key) ? asAnsibleReads(value, key, properties[key] ?? {}) : value,
  ]);
  return coerce(Object.fromEntries(converted), schema);
}

function asAnsibleReads(value: Value, key: string, schema: JsonSchema): Value {
  const types = typesOf(schema);
  if (value instanceof Numeral && key.endsWith("mode")) return value.octal ?? value;
  if (Array.isArray(value) && schema.items)
    return value.map((each) => asAnsibleReads(each, key, { hostPath: schema.hostPath, ...schema.items }));
  if (schema.json && (Array.isArray(value) || isMapping(value)))
    return hasUnknown(expanded(value)) ? unknownFrom(expanded(value)) : dumpJson(value);
  if (
    typeof value === "boolean" &&
    !types.includes("boolean") &&
    (schema.json || types.includes("string")) &&
    !schema.enum
  )
    return str(value);
  if (typeof value !== "string" || !schema.hostPath) return value;
  const path = value.replace(/^\$(HOME|\{HOME\})(?=\/|$)/, "~");
  // A guard that is relative starts from the task's own folder. Any other variable would be the host's to fill in.
  return /^[/~$]|^$/.test(path) || /^(creates|removes)$/.test(key) ? path : `${START_FOLDER}/${path}`;
}
