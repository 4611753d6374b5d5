import { resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { whole } from "../common/source.js";
import { readKeyValues } from "./key-values.js";
import type { Loader } from "./loader.js";
import { type Layer, merge } from "./model.js";
import { parseYaml, YamlNode } from "./yaml.js";

/** Each `-e` is `key=value` pairs, a YAML or JSON map, or `@file`. */
export function readExtraVars(options: readonly string[], loader: Loader): Layer {
  return merge(...options.map((text) => loader.diagnostics.attempt(() => readOne(text, loader))));
}

function readOne(text: string, loader: Loader): Layer | undefined {
  if (text.startsWith("@")) return loader.variables(resolve(text.slice(1)));
  const source = { path: "--extra-vars", text, language: loader.sources.language };
  const node = /^\s*[{[]/.test(text) ? parseYaml(source, loader.diagnostics) : readPairs(source.text, whole(source));
  return loader.conforms("variables", node, "--extra-vars") ? node.entries : undefined;
}

function readPairs(text: string, span: YamlNode["span"]): YamlNode {
  const { pairs, rest } = readKeyValues(text, span, () => true);
  if (rest.trim() === "") return YamlNode.map(pairs, span);
  // The text is not quoted back: it may be the second half of a password.
  throw new Problem("usage", "--extra-vars has a word that is not key=value", {
    hint: `quote a value that has spaces, as in -e 'motd="hello there"', or give JSON or @file`,
  });
}
