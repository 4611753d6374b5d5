import { Problem, Problems } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Source } from "../common/source.js";
import type { Value } from "../common/value.js";
import { isMap } from "../common/value.js";
import type { JsonSchema } from "../project/schema.js";
import { check, validator } from "../project/schema.js";
import { parseYaml, type YamlNode } from "../project/yaml.js";
import type { Config } from "./config.js";
import { ButaneDraft } from "./draft.js";

interface KeySchema extends Omit<JsonSchema, "properties" | "items"> {
  readonly $ref?: string;
  readonly since?: string;
  readonly fcosOnly?: boolean;
  readonly properties?: Readonly<Record<string, KeySchema>>;
  readonly items?: KeySchema;
  readonly definitions?: Readonly<Record<string, KeySchema>>;
}

/** For each variant, the minor version of fcos that each of its own goes with. */
const LEVELS = new Map([
  ["fcos", [0, 1, 2, 3, 4, 5, 6, 7]],
  ["flatcar", [4, 5]],
]);

/** Reads a config, and checks it against the schema for its version. It throws if there is no going on. */
export function readButane(source: Source): ButaneDraft {
  const draft = new ButaneDraft(source);
  const root = parseYaml(source, draft.diagnostics, true);
  readVersion(root, draft);
  const validate = validator("butane");
  const config = convert(root, validate.schema, draft);
  draft.diagnostics.add(...check(validate, config, root, "the config").map((each) => ({ ...each, code: "butane" })));
  if (draft.diagnostics.failed) throw new Problems(draft.diagnostics.all);
  draft.config = config as Config;
  return draft;
}

function readVersion(root: YamlNode, draft: ButaneDraft): void {
  const refuse = (message: string, node: YamlNode | undefined, hint: string): Problem =>
    new Problem("butane", message, { span: node?.span ?? { source: draft.source, start: 0, end: 1 }, hint });
  const [variant, version] = [root.get("variant"), root.get("version")];
  if (!variant || !version)
    throw refuse(
      `a Butane config needs a ${variant ? "version" : "variant"}`,
      variant,
      'start it with "variant: fcos" and "version: 1.6.0"',
    );
  const levels = LEVELS.get(String(variant.value));
  if (!levels)
    throw refuse(`the variant "${variant.value}" is not supported`, variant, "the variants are fcos and flatcar");
  const level = levels[Number(/^1\.(\d)\.0$/.exec(String(version.value))?.[1])];
  const known = `${variant.value} has 1.0.0 to 1.${levels.length - 1}.0`;
  if (level === undefined)
    throw refuse(
      `${/-exp/.test(String(version.value)) ? "the experimental " : "the "}version ${version.value} is not supported`,
      version,
      known,
    );
  [draft.level, draft.fcos] = [level, variant.value === "fcos"];
}

/** The version of the draft's variant that brought what fcos got at `level`. */
export function needsVersion({ fcos }: ButaneDraft, level: number): string {
  if (fcos) return `it needs version 1.${level}.0`;
  return level === 5 ? "it needs version 1.1.0" : "flatcar has no such thing";
}

/** Reads each value as the type that its key has, as Butane does: `inline: 1.10` is text, and `mode: 0644` is octal. */
function convert(node: YamlNode, given: KeySchema, draft: ButaneDraft): Value {
  const { definitions = {} } = validator("butane").schema as KeySchema;
  const schema = definitions[given.$ref?.replace(/.*\//, "") ?? ""] ?? given;
  const { value } = node;
  if (Array.isArray(value)) {
    const items = [...node.entries.values()].map((each) => convert(each, schema.items ?? {}, draft));
    return draft.place(items, node);
  }
  if (!isMap(value)) return scalar(node, schema.type);
  if (schema.type !== "object") return {};
  const { properties = {} } = schema;
  const entries = [...node.entries].flatMap(([key, child]) => {
    const property = Object.hasOwn(properties, key) ? properties[key] : undefined;
    const level = Number(property?.since?.slice(2) ?? 0);
    if (property && level <= draft.level && (draft.fcos || !property.fcosOnly))
      return child.value === null ? [] : [[key, convert(child, property, draft)]];
    const hint = property
      ? needsVersion(draft, property.fcosOnly && !draft.fcos ? 9 : level)
      : suggest(key, Object.keys(properties));
    draft.diagnostics.warn("butane", `"${key}" is no key here${property ? " in this version" : ""}, and is ignored`, {
      span: child.keySpan,
      hint,
    });
    return [];
  });
  return draft.place(Object.fromEntries(entries), node);
}

function scalar({ value, span }: YamlNode, type: KeySchema["type"]): Value {
  const written = span.source.text.slice(span.start, span.end);
  if (type === "string") return typeof value === "boolean" ? written : value === null ? null : String(value);
  if (type === "boolean" && /^(y|yes|on|n|no|off)$/i.test(String(value))) return /^(y|on)/i.test(String(value));
  const digits = written
    .replaceAll("_", "")
    .replace(/^\+/, "")
    .replace(/^0(?=[0-7]+$)/, "0o");
  return type === "integer" && /^(-?\d+(\.0*)?|0[xob][\da-f]+)$/i.test(digits) && !Number.isNaN(Number(digits))
    ? Number(digits)
    : (value as Value);
}
