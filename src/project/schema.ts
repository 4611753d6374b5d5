import type { ErrorObject } from "ajv";
import type { Diagnostic } from "../common/diagnostic.js";
import { libraries } from "../common/libraries.js";
import { mapValues } from "../common/maps.js";
import { suggest } from "../common/nearest.js";
import { Numeral } from "../common/numeral.js";
import { isMap, toBoolean, typeName, Unknown, type Value } from "../common/value.js";
import { Template, type Templated } from "../template/template.js";
import { insteadOf } from "./instead.js";
import type { YamlNode } from "./yaml.js";

/** The parts of JSON Schema that we read ourselves, and our own annotations. */
export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly items?: JsonSchema;
  readonly required?: readonly string[];
  readonly enum?: readonly unknown[];
  /** What a `pattern` asks for, in words. */
  readonly expected?: string;
  /** This argument is another name for that one. */
  readonly aliasOf?: string;
  /** The argument that a bare string stands for. */
  readonly freeForm?: string;
  /** The argument is one or more expressions. */
  readonly expressions?: boolean;
  /** It is a path on the host, which may start with `~`. */
  readonly hostPath?: boolean;
  /** A list or a map is written out as JSON. */
  readonly json?: boolean;
  readonly secret?: boolean;
  /** As in Ansible, one text stands for the list of its parts between commas. */
  readonly commas?: boolean;
  /** Ansible's module of this name takes more, so in Ansible mode it gets any task that does not pass this schema. */
  readonly partial?: boolean;
}

export interface Validator {
  (data: unknown): boolean;
  errors?: ErrorObject[] | null;
  readonly schema: JsonSchema;
}

const loaded = new Map<string, Validator>();

/** The validator that the build compiled from `schemas/NAME.json`. */
export function validator(name: string): Validator {
  const found = loaded.get(name) ?? (libraries.validator(name) as Validator);
  loaded.set(name, found);
  return found;
}

/** Compiles a role's own schema. Throws ajv's error if it is no schema. */
export function compile(schema: object): Validator {
  const { Ajv } = libraries.ajv();
  const options = {
    allErrors: true,
    verbose: true,
    validateSchema: false,
    meta: false,
    validateFormats: false,
    logger: false,
  } as const;
  return new Ajv({ ...options, keywords: ["secret", "expected"] }).compile(schema) as Validator;
}

/** Ansible's leniency: 80 is fine as text, "80" as a number, "yes" as true, and one value as a list. */
export function coerce<T extends Templated>(data: T, schema: JsonSchema | undefined): T | Value {
  if (!schema || data === null || isOpaque(data)) return data;
  if (schema.type === "string" && typeof data === "string") return data;
  if (Array.isArray(data)) return data.map((each) => coerce(each, schema.items)) as T;
  if (isMap(data)) {
    const properties = schema.properties ?? {};
    return mapValues<Templated, Templated>(data, (each, key) =>
      Object.hasOwn(properties, key) ? coerce(each, properties[key]) : each,
    ) as T;
  }
  const types = typesOf(schema);
  if (types.length === 0) return data;
  if (types.includes("array") && schema.items) {
    const items = schema.commas && typeof data === "string" ? data.split(",") : [data];
    return items.map((each) => coerce(each, schema.items)) as T;
  }
  if (data instanceof Numeral) return types.includes("string") ? data.text : coerce(data.value, schema);
  if (types.includes(typeof data) || (types.includes("integer") && Number.isInteger(data))) return data;
  if (types.includes("integer") && /^-?\d+$/.test(String(data))) return Number(data);
  if (types.includes("number") && /^-?\d+(\.\d+)?$/.test(String(data))) return Number(data);
  if (types.includes("boolean") && toBoolean(data) !== undefined) return toBoolean(data) === true;
  return types.includes("string") ? String(data) : data;
}

export function typesOf({ type = [] }: JsonSchema): readonly string[] {
  return typeof type === "string" ? [type] : type;
}

function isOpaque(data: unknown): boolean {
  return data instanceof Template || data instanceof Unknown;
}

/**
 * Validates `data`, which was written at `node`. Templates and unknowns pass: each is checked once
 * it has a value. `subject` names the whole in messages, such as "the module file".
 */
export function check(validate: Validator, data: Templated, node: YamlNode, subject: string): Diagnostic[] {
  if (validate(data)) return [];
  return (validate.errors ?? []).flatMap((error) => {
    const path = error.instancePath
      .split("/")
      .slice(1)
      .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
    let [value, at]: [unknown, YamlNode] = [data, node];
    for (const key of path) {
      if (isOpaque(value)) break;
      value = (value as Record<string, unknown>)[key];
      at = at.entries.get(key) ?? at;
    }
    // The errors of an `if` or of `propertyNames` come with a second, more exact one.
    if (isOpaque(value) || error.keyword === "if" || error.keyword === "propertyNames") return [];
    const key = path.findLast((each) => !/^\d+$/.test(each));
    const entry = /^\d+$/.test(path.at(-1) ?? "") ? "an entry of " : "";
    return {
      severity: "error",
      code: "schema",
      keyword: error.keyword,
      ...explain(error, at, entry + (key === undefined ? subject : `"${key}"`)),
    };
  });
}

const TYPE_NAMES: Record<string, string> = {
  object: "a map",
  array: "a list",
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  null: "empty",
};

function explain(error: ErrorObject, at: YamlNode, what: string): Pick<Diagnostic, "message" | "span" | "hint"> {
  const schema = error.parentSchema as JsonSchema;
  const keySpan = (key: string): Diagnostic["span"] => at.entries.get(key)?.keySpan ?? at.span;
  if (error.propertyName !== undefined) {
    return {
      message: `the name "${error.propertyName}" must be ${schema.expected ?? "valid"}`,
      span: keySpan(error.propertyName),
    };
  }
  switch (error.keyword) {
    case "additionalProperties": {
      const key = String(error.params.additionalProperty);
      return {
        message: `"${key}" is not supported in ${what}`,
        span: keySpan(key),
        hint:
          (/^a (play|role)/.test(what) ? insteadOf(key) : undefined) ??
          suggest(key, Object.keys(schema.properties ?? {})),
      };
    }
    case "required":
      return { message: `${what} needs "${error.params.missingProperty}"`, span: at.keySpan };
    case "type": {
      const wanted = typesOf(schema)
        .filter((each) => each !== "null")
        .map((each) => TYPE_NAMES[each]);
      return {
        message: `${what} must be ${wanted.join(" or ")}, but is ${typeName(error.data)}`,
        span: error.data === null ? at.keySpan : at.span,
      };
    }
    case "enum":
      return {
        message: `${JSON.stringify(error.data)} is not supported for ${what}`,
        span: at.span,
        hint: suggest(String(error.data), (schema.enum ?? []).map(String)),
      };
    default:
      return { message: `${what} ${schema.expected ? `must be ${schema.expected}` : error.message}`, span: at.span };
  }
}
