import { withoutCollection } from "../common/collection-name.js";
import { type Diagnostic, Problem, Problems } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import { isMap } from "../common/value.js";
import { Template } from "../template/template.js";
import { convertArguments } from "./arguments.js";
import { insteadOf } from "./instead.js";
import { readKeyValues } from "./key-values.js";
import type { Catalogue, Loader } from "./loader.js";
import type { Action, Handover, Inherited } from "./model.js";
import { HANDOVER } from "./model.js";
import { check, type JsonSchema, validator } from "./schema.js";
import { BrokenTemplate, YamlNode } from "./yaml.js";

/** Ansible takes only these out of a free-form command; any other `a=b` is part of the command. */
const COMMAND_OPTIONS = new Set(["creates", "removes", "chdir", "executable", "stdin"]);

/** What a task in Ansible mode has from above that bears on its module. */
type Around = Pick<Inherited, "moduleDefaults" | "collections">;

/** Finds the one key of a task or check that is no keyword, and reads its arguments. */
export function readAction(
  node: YamlNode,
  noun: "module" | "check",
  keywords: readonly string[],
  loader: Loader,
  around?: Around,
): Action | undefined {
  const catalogue: Catalogue = noun === "module" ? loader.modules : loader.checks;
  const others = [...node.entries].filter(([key]) => !keywords.includes(key));
  const ours = others.filter(([key]) => catalogue.has(key));
  // In Ansible mode any other key may be a module. The likeliest is the one with a collection's name.
  const foreign =
    loader.ansible &&
    noun === "module" &&
    ours.length === 0 &&
    !others.some(([key]) => /^(ansible\.builtin\.)?include$/.test(key))
      ? (others.find(([key]) => key.includes(".")) ?? others.find(([key]) => !nearest(key, keywords)) ?? others[0])
      : undefined;
  const [first = foreign, second] = ours;
  for (const [key, { keySpan }] of others.filter(([each]) => !catalogue.has(each) && each !== foreign?.[0]))
    loader.diagnostics.error("unsupported", `"${key}" is not a supported ${first ? "keyword" : `${noun} or keyword`}`, {
      span: keySpan,
      hint: adviceOn(key, first?.[0], noun, catalogue, keywords),
    });
  if (others.length === 0) throw new Problem("schema", `this entry names no ${noun}`, { span: node.span });
  if (!first) return undefined;
  const [name, written] = first;
  if (second)
    throw new Problem("schema", `this entry has two ${noun}s, ${name} and ${second[0]}`, {
      span: second[1].keySpan,
      hint: 'start a new entry with "-"',
    });
  if (written.value instanceof BrokenTemplate) return undefined;
  if (name.startsWith("{{")) {
    const read = (module: string): Action => {
      const later = loader.fork();
      const renamed = new Map([...node.entries].map(([key, each]) => [key === name ? module : key, each]));
      const action = readAction(YamlNode.map(renamed, node.span), noun, keywords, later, around);
      if (!action || later.diagnostics.failed) throw new Problems(later.diagnostics.all);
      return action;
    };
    return {
      schema: HANDOVER,
      subject: "action",
      args: YamlNode.map(new Map(), written.span),
      expressions: new Map(),
      chosen: { name: YamlNode.text(name, written.span), read },
    };
  }

  const subject = `the ${noun} ${name}`;
  const schema =
    (loader.ansible && loader.content.fileOf("module", name) !== undefined ? undefined : catalogue.get(name)) ??
    HANDOVER;
  const validate = validator(schema);
  const { entries, spreads } = gatherArguments(node, name, written, schema, loader, around);
  const handover: Handover | undefined =
    loader.ansible && (schema === HANDOVER || loader.alsoInAnsible.has(schema))
      ? { module: name, collections: around?.collections ?? [], groupDefaults: groupDefaults(around), reasons: [] }
      : undefined;
  const args = YamlNode.map(withoutAliases(entries, validate.schema), written.span, written.keySpan);
  const faults = check(validate, convertArguments(args.value, validate.schema, args), args, subject).filter(
    ({ keyword }) => spreads.length === 0 || (keyword !== "required" && keyword !== "minProperties"),
  );
  const asWritten = handover && YamlNode.map(entries, written.span, written.keySpan);
  const action = { schema, subject, args, asWritten, spreads, handover, expressions: new Map() };
  if (handover && isBeyondUs(faults, schema)) return handedOver(action, handover, faults);
  loader.diagnostics.add(...faults.filter(({ message }) => !loader.ansible || !/^the name ".*\{\{/.test(message)));
  const expressions = [...args.entries].filter(([key]) => validate.schema.properties?.[key]?.expressions);
  return { ...action, expressions: new Map(expressions.map(([key, each]) => [key, loader.conditions(each)])) };
}

/** Whether a module's arguments have faults only of the kinds that Ansible's module of that name may not find. */
export function isBeyondUs(faults: readonly Diagnostic[], schema: string): boolean {
  const mayDiffer = ({ keyword = "", message }: Diagnostic): boolean =>
    ["additionalProperties", "enum", "required"].includes(keyword) || (keyword === "pattern" && !/mode"/.test(message));
  const { partial } = validator(schema).schema;
  return faults.length > 0 && faults.every((fault) => (partial ? fault.keyword !== undefined : mayDiffer(fault)));
}

/** The same action, for Ansible to run. */
export function handedOver(action: Action, handover: Handover, reasons: readonly Diagnostic[]): Action {
  return { ...action, schema: HANDOVER, args: action.asWritten ?? action.args, handover: { ...handover, reasons } };
}

function adviceOn(
  key: string,
  module: string | undefined,
  noun: string,
  catalogue: Catalogue,
  keywords: readonly string[],
): string {
  if (module && Object.hasOwn(validator(catalogue.get(module) ?? HANDOVER).schema.properties ?? {}, key))
    return `it is an argument of ${module}; indent it further`;
  // A collection's name in front would make any two modules look alike.
  const short = withoutCollection(key);
  const near = catalogue.has(short) ? short : nearest(short, module ? keywords : [...catalogue.keys(), ...keywords]);
  const known = (module ? keywords : [...catalogue.keys()].sort()).filter((name) => !name.includes("."));
  return (
    insteadOf(key) ?? (near ? `did you mean "${near}"?` : `the ${module ? "keyword" : noun}s are: ${known.join(", ")}`)
  );
}

function groupDefaults(around: Around | undefined): ReadonlyMap<string, YamlNode> {
  return new Map([...(around?.moduleDefaults ?? [])].filter(([key]) => key.startsWith("group/")));
}

/** Weakest first: `module_defaults`, `args`, and what stands under the module's name. Each may be one template. */
function gatherArguments(
  node: YamlNode,
  name: string,
  written: YamlNode,
  schema: string,
  loader: Loader,
  around: Around | undefined,
): { entries: Map<string, YamlNode>; spreads: YamlNode[] } {
  const { properties = {}, freeForm } = validator(schema).schema;
  const defaults = [...(around?.moduleDefaults ?? [])]
    .filter(([key]) => withoutCollection(key) === withoutCollection(name))
    .map(([, each]) => each);
  const [entries, spreads] = [new Map<string, YamlNode>(), [] as YamlNode[]];
  const add = (map: ReadonlyMap<string, YamlNode>): void => {
    const canonical = (key: string): string => (Object.hasOwn(properties, key) && properties[key]?.aliasOf) || key;
    const replaced = new Set([...map.keys()].map(canonical));
    for (const key of entries.keys()) if (loader.ansible && replaced.has(canonical(key))) entries.delete(key);
    for (const [key, each] of map) entries.set(key, each);
  };
  for (const each of [...defaults, node.get("args")]) {
    if (!(each?.value instanceof Template)) add(each?.entries ?? new Map());
    else if (loader.ansible) spreads.push(each);
    else throw new Problem("unsupported", "args must be a map; its values may be templates", { span: each.span });
  }
  if (Array.isArray(written.value))
    throw new Problem("schema", "arguments are a map, not a list", { span: written.span, hint: 'remove the "-"' });
  if (written.value === null || isMap(written.value)) {
    add(written.entries);
    return { entries, spreads };
  }
  const loose = schema === HANDOVER && ["raw", "script"].includes(withoutCollection(name)) ? "_raw_params" : freeForm;
  const isCommand = loose === "cmd" || loose === "_raw_params";
  const text = written.value instanceof Template ? written.value.text : String(written.value);
  const { pairs, rest } = readKeyValues(text, written.span, (key) => !isCommand || COMMAND_OPTIONS.has(key), true);
  if (loose !== undefined && (rest !== "" || isCommand))
    pairs.set(loose, YamlNode.text(rest, written.span, written.keySpan));
  else if (loader.ansible && /^\s*\{[{%].*[%}]\}\s*$/s.test(rest)) spreads.push(YamlNode.text(rest, written.span));
  else if (rest !== "") throw new Problem("schema", "arguments are a map, or key=value pairs", { span: written.span });
  add(pairs);
  return { entries, spreads };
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
