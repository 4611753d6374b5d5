import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { type Condition, conditionFrom } from "../template/condition.js";
import type { Layer } from "./model.js";
import { check, validator } from "./schema.js";
import { kindOf, readText } from "./text-file.js";
import { parseYaml, type YamlNode } from "./yaml.js";

/** The schema of each module or kind of check, under every name that it goes by. */
export type Catalogue = ReadonlyMap<string, string>;

/** `stem.yml` or `stem.yaml`, whichever exists. */
export function findYaml(stem: string): string | undefined {
  return [`${stem}.yml`, `${stem}.yaml`].find((path) => kindOf(path) === "file");
}

/** What every reader of a project shares: each file is parsed once, and all errors land in one place. */
export class Loader {
  readonly diagnostics = new Diagnostics();
  /** No file has been given up on. */
  whole = true;
  private readonly files = new Map<string, YamlNode | undefined>();

  constructor(
    readonly modules: Catalogue,
    readonly checks: Catalogue,
  ) {}

  /** Undefined if the file is broken, which has then been recorded. */
  yaml(path: string, mentionedAt?: Span): YamlNode | undefined {
    const parse = (): YamlNode => {
      try {
        return parseYaml(readText(path), this.diagnostics);
      } catch (error) {
        throw error instanceof Problem ? error.with({ span: mentionedAt }) : error;
      }
    };
    if (!this.files.has(path)) this.files.set(path, this.diagnostics.attempt(parse));
    this.whole &&= this.files.get(path) !== undefined;
    return this.files.get(path);
  }

  /** Records what the schema finds wrong, and says whether the node is sound. */
  conforms(schema: string, node: YamlNode, subject: string): boolean {
    const errors = check(validator(schema), node.value, node, subject);
    this.diagnostics.add(...errors);
    // A bad task or check costs only itself. Anything else takes variables or roles with it.
    this.whole &&=
      errors.length === 0 ||
      ["task", "check"].includes(schema) ||
      errors.every(({ message }) => schema === "play" && message.includes("not supported"));
    return errors.length === 0;
  }

  conditions(node: YamlNode | undefined): Condition[] {
    return (node?.items() ?? []).flatMap(
      ({ value, span }) => this.diagnostics.attempt(() => conditionFrom(value, span)) ?? [],
    );
  }

  variables(path: string, mentionedAt?: Span): Layer {
    const node = this.yaml(path, mentionedAt);
    return node && this.conforms("variables", node, "a file of variables") ? node.entries : new Map();
  }

  /** The variables in `stem`, `stem.yml`, or each file below the folder `stem`, lowest precedence first. */
  variablesAt(stem: string): Layer[] {
    const inside = kindOf(stem) === "folder" ? readdirSync(stem, { recursive: true, encoding: "utf8" }).sort() : [];
    const paths = [
      ...["", ".yml", ".yaml", ".json"].map((ending) => stem + ending),
      ...inside.filter((name) => /(^|\/)[^./][^/]*\.(ya?ml|json)$|^[^.~]*$/.test(name)).map((name) => join(stem, name)),
    ];
    return paths.filter((path) => kindOf(path) === "file").map((path) => this.variables(path));
  }
}
