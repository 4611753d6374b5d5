import { Problem, Problems } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import type { Value } from "../common/value.js";
import { isMap, type ValueMap } from "../common/value.js";
import type { Scope } from "../template/scope.js";
import { evaluate, Template } from "../template/template.js";
import { insteadOf } from "./instead.js";
import { readKeyValues } from "./key-values.js";
import type { Catalogue, Loader } from "./loader.js";
import type { Action } from "./model.js";
import { check, coerce, type JsonSchema, validator } from "./schema.js";
import { BrokenTemplate, YamlNode } from "./yaml.js";

/** Ansible takes only these out of a free-form command; any other `a=b` is part of the command. */
const COMMAND_OPTIONS = new Set(["creates", "removes", "chdir", "executable", "stdin"]);

/** Finds the one key of a task or check that is no keyword, and reads its arguments. */
export function readAction(
  node: YamlNode,
  noun: "module" | "check",
  keywords: readonly string[],
  loader: Loader,
): Action | undefined {
  const catalogue: Catalogue = noun === "module" ? loader.modules : loader.checks;
  const others = [...node.entries].filter(([key]) => !keywords.includes(key));
  const [first, second] = others.filter(([key]) => catalogue.has(key));
  for (const [key, { keySpan }] of others.filter(([each]) => !catalogue.has(each))) {
    // A collection's name in front would make any two modules look alike.
    const short = key.replace(/^\w+\.\w+\./, "");
    const near = catalogue.has(short) ? short : nearest(short, first ? keywords : [...catalogue.keys(), ...keywords]);
    const isArgument = first && Object.hasOwn(validator(catalogue.get(first[0]) ?? "").schema.properties ?? {}, key);
    const known = [...catalogue.keys()].filter((name) => !name.includes(".")).sort();
    const fallback = first
      ? `the keywords are: ${keywords.filter((name) => !name.includes(".")).join(", ")}`
      : `the ${noun}s are: ${known.join(", ")}`;
    loader.diagnostics.error("unsupported", `"${key}" is not a supported ${first ? "keyword" : `${noun} or keyword`}`, {
      span: keySpan,
      hint: isArgument
        ? `it is an argument of ${first[0]}; indent it further`
        : (insteadOf(key) ?? (near ? `did you mean "${near}"?` : fallback)),
    });
  }
  if (others.length === 0) throw new Problem("schema", `this entry names no ${noun}`, { span: node.span });
  if (!first) return undefined;
  const [name, written] = first;
  if (second)
    throw new Problem("schema", `this entry has two ${noun}s, ${name} and ${second[0]}`, {
      span: second[1].keySpan,
      hint: 'start a new entry with "-"',
    });

  if (written.value instanceof BrokenTemplate) return undefined;

  const schema = catalogue.get(name) ?? name;
  const validate = validator(schema);
  const subject = `the ${noun} ${name}`;
  if (node.get("args")?.value instanceof Template)
    throw new Problem("unsupported", "args must be a map; its values may be templates", {
      span: node.get("args")?.span,
    });
  const entries = new Map([...(node.get("args")?.entries ?? []), ...argumentsOf(written, validate.schema)]);
  const args = YamlNode.map(withoutAliases(entries, validate.schema), written.span, written.keySpan);
  loader.diagnostics.add(...check(validate, coerce(args.value, validate.schema), args, subject));
  const expressions = [...args.entries].filter(([key]) => validate.schema.properties?.[key]?.expressions);
  return {
    schema,
    subject,
    args,
    expressions: new Map(expressions.map(([key, each]) => [key, loader.conditions(each)])),
  };
}

function argumentsOf(written: YamlNode, { freeForm }: JsonSchema): ReadonlyMap<string, YamlNode> {
  if (written.value === null || isMap(written.value)) return written.entries;
  if (Array.isArray(written.value))
    throw new Problem("schema", "arguments are a map, not a list", { span: written.span, hint: 'remove the "-"' });
  const text = written.value instanceof Template ? written.value.text : String(written.value);
  const { pairs, rest } = readKeyValues(
    text,
    written.span,
    (key) => freeForm !== "cmd" || COMMAND_OPTIONS.has(key),
    true,
  );
  if (freeForm !== undefined && (rest !== "" || freeForm === "cmd"))
    return pairs.set(freeForm, YamlNode.text(rest, written.span, written.keySpan));
  if (rest !== "") throw new Problem("schema", "arguments are a map, or key=value pairs", { span: written.span });
  return pairs;
}

/** An empty argument is one that was not given, as in Ansible. */
function withoutAliases(
  entries: ReadonlyMap<string, YamlNode>,
  { properties = {} }: JsonSchema,
): Map<string, YamlNode> {
  const result = new Map<string, YamlNode>();
  for (const [key, node] of entries) {
    const known = Object.hasOwn(properties, key);
    const name = (known && properties[key]?.aliasOf) || key;
    if (result.has(name))
      throw new Problem("schema", `"${name}" is given twice, under two of its names`, { span: node.keySpan });
    if (node.value !== null || !known) result.set(name, node);
  }
  return result;
}

/** An action's arguments for one host, checked again now that its templates have values. */
export function evaluateArguments({ schema, subject, args }: Action, scope: Scope): ValueMap {
  const validate = validator(schema);
  const values = new Map<string, Value>();
  const errors: Problem[] = [];
  for (const [key, node] of args.entries) {
    try {
      const value = evaluate(node.value, scope);
      if (validate.schema.properties?.[key]?.secret) scope.secrets.add(value);
      if (value !== null || !validate.schema.properties?.[key]) values.set(key, value);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      errors.push(error.with({ span: node.span }));
    }
  }
  if (errors.length > 1) throw new Problems(errors.flatMap((each) => each.diagnostics));
  if (errors[0]) throw errors[0];
  const coerced = coerce(Object.fromEntries(values), validate.schema) as ValueMap;
  const invalid = check(validate, coerced, args, subject);
  if (invalid.length > 0) throw new Problems(invalid);
  return coerced;
}
