// Joins the schemas into one for each kind of file, for an editor. These also admit what tsdeploy converts, and templates.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";

export const readSchema = (name) =>
  JSON.parse(readFileSync(new URL(`../schemas/${name}.json`, import.meta.url), "utf8"));
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

const TEMPLATE = { type: "string", pattern: "\\{\\{" };
/** What else is taken for a value of each type. */
const ALSO = {
  string: { type: ["number", "boolean"] },
  boolean: { type: "string", pattern: "^([Yy]es|[Nn]o|[Oo]n|[Oo]ff|[Tt]rue|[Ff]alse)$" },
  integer: { type: "string", pattern: "^-?\\d+$" },
  number: { type: "string", pattern: "^-?[\\d.]+$" },
};

/** An argument may come under another name, or under `args`, so none is required here. */
function lenient({ description, required: _, ...schema }) {
  const { properties, items, type = [] } = schema;
  const inner = {
    ...schema,
    ...(items && { items: lenient(items) }),
    ...(properties && {
      properties: mapValues(properties, (each) => lenient({ ...properties[each.aliasOf], ...each })),
    }),
  };
  return {
    description,
    anyOf: [inner, TEMPLATE, { type: "null" }, ...[type].flat().flatMap((each) => ALSO[each] ?? [])],
  };
}

const keywordsOf = (name) => lenient(readSchema(name)).anyOf[0].properties;
const reference = (name) => ({ $ref: `#/definitions/${name}` });
const listOf = (items) => ({ type: ["array", "null"], items });

/** One entry with its keywords and each action of a catalogue, and the definitions of those actions. */
function entry(name, catalogue) {
  const id = (schema) => schema.replace("/", "-");
  const definitions = {};
  for (const schema of catalogue.values()) {
    const { description, anyOf } = lenient(readSchema(schema));
    // Any of them takes key=value pairs.
    definitions[id(schema)] = { description, anyOf: [anyOf[0], { type: ["string", "null"] }] };
  }
  const actions = Object.fromEntries([...catalogue].map(([key, schema]) => [key, reference(id(schema))]));
  return {
    ...definitions,
    [name]: { type: "object", additionalProperties: false, properties: { ...keywordsOf(name), ...actions } },
  };
}

function nestTasks(properties, keys) {
  for (const key of keys) properties[key] = { description: properties[key].description, ...listOf(reference("task")) };
  return properties;
}

export async function writeEditorSchemas() {
  const { moduleCatalogue } = await import("../dist/modules/index.js");
  const { checkCatalogue } = await import("../dist/modules/checks/index.js");
  const { directivesFor } = await import("../dist/project/include.js");
  const definitions = entry("task", new Map([...moduleCatalogue(false), ...directivesFor(false)]));
  nestTasks(definitions.task.properties, ["block", "rescue", "always"]);
  const imported = { type: "string", description: "A playbook whose plays stand here." };
  const properties = {
    ...nestTasks(keywordsOf("play"), ["pre_tasks", "tasks", "post_tasks", "handlers"]),
    when: keywordsOf("task").when,
    import_playbook: imported,
    "ansible.builtin.import_playbook": imported,
  };
  const schemas = {
    tasks: { ...listOf(reference("task")), definitions },
    playbook: { ...listOf({ type: "object", additionalProperties: false, properties }), definitions },
    checks: { ...listOf(reference("check")), definitions: entry("check", checkCatalogue) },
    meta: lenient(readSchema("meta")),
    inventory: readSchema("inventory"),
  };
  const folder = new URL("../dist/editor/", import.meta.url);
  mkdirSync(folder);
  for (const [name, schema] of Object.entries(schemas))
    writeFileSync(
      new URL(`${name}.json`, folder),
      `${JSON.stringify({ ...schema, $schema: "http://json-schema.org/draft-07/schema#" })}\n`,
    );
}
