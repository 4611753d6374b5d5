import { Problem } from "../common/diagnostic.js";
import { Template } from "../template/template.js";
import type { Layer } from "./model.js";
import type { Validator } from "./schema.js";
import { compile } from "./schema.js";
import { YamlNode } from "./yaml.js";

export function schemaDefaults(schema: YamlNode | undefined): Layer {
  const properties = [...(schema?.get("properties")?.entries ?? [])];
  return new Map(
    properties.flatMap(([name, property]) => {
      const fallback = property.entries.get("default");
      return fallback ? [[name, new YamlNode(fallback.value, fallback.span, fallback.entries, property.keySpan)]] : [];
    }),
  );
}

export function compileSchema(node: YamlNode | undefined): Validator | undefined {
  if (!node) return undefined;
  // A default or a description may hold a tag, and is text to ajv.
  const plain = JSON.stringify(node.value, (_, value) => (value instanceof Template ? value.text : value));
  try {
    return compile(JSON.parse(plain) as object);
  } catch (error) {
    throw new Problem("schema", `this is not a usable JSON Schema: ${(error as Error).message}`, {
      span: node.keySpan,
    });
  }
}
