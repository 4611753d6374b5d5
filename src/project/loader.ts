import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Diagnostic } from "../common/diagnostic.js";
import { Diagnostics, type Problem, Problems } from "../common/diagnostic.js";
import { MAX_ENTRIES } from "../common/limits.js";
import type { Span } from "../common/source.js";
import { type Condition, conditionFrom } from "../template/condition.js";
import { Keyring } from "./keyring.js";
import type { Layer } from "./model.js";
import { check, coerce, validator } from "./schema.js";
import { kindOf } from "./text-file.js";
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
  /** From `-e`, for the names that are needed while the project is read. */
  extraVars: Layer = new Map();
  private files = new Map<string, { node: YamlNode | undefined; found: Diagnostic[] }>();
  private tasks = 0;
  /** Why each layer that stands for a locked vault is empty. */
  readonly locked = new Map<Layer, Problem>();

  constructor(
    readonly modules: Catalogue,
    readonly checks: Catalogue,
    readonly keyring: Keyring = new Keyring(),
  ) {}

  /** One that shares the parsed files, and has errors of its own. */
  fork(): Loader {
    return Object.assign(new Loader(this.modules, this.checks, this.keyring), {
      files: this.files,
      extraVars: this.extraVars,
    });
  }

  /** Undefined if the file is broken, which has then been recorded. */
  yaml(path: string, mentionedAt?: Span): YamlNode | undefined {
    if (!this.files.has(path)) {
      const diagnostics = new Diagnostics();
      const node = diagnostics.attempt(() => parseYaml(this.keyring.readText(path), diagnostics, false, this.keyring));
      this.files.set(path, { node, found: diagnostics.all });
    }
    const { node, found = [] } = this.files.get(path) ?? {};
    for (const each of found) this.diagnostics.add({ ...each, span: each.span ?? mentionedAt });
    this.whole &&= node !== undefined;
    return node;
  }

  knows(path: string): boolean {
    return this.files.get(path)?.node !== undefined;
  }

  /** A few files that each import the next twice can stand for billions of tasks. */
  countTask(span: Span): void {
    if (++this.tasks === MAX_ENTRIES + 1)
      this.diagnostics.error("limit", `with its imports, this project has more than ${MAX_ENTRIES} tasks`, { span });
    this.whole &&= !this.exhausted;
  }

  get exhausted(): boolean {
    return this.tasks > MAX_ENTRIES;
  }

  /** Records what the schema finds wrong, and says whether the node is sound. */
  conforms(schema: string, node: YamlNode, subject: string): boolean {
    const validate = validator(schema);
    // `become: "yes"` and `retries: "3"` are what they look like.
    const found = check(validate, schema === "task" ? coerce(node.value, validate.schema) : node.value, node, subject);
    // These messages quote names and values.
    const errors = found.map((each) =>
      each.span?.source.secret ? { ...each, message: `this is not valid in ${subject}`, hint: undefined } : each,
    );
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
  variablesAt(stem: string, mayBeLocked = false): Layer[] {
    const inside = kindOf(stem) === "folder" ? readdirSync(stem, { recursive: true, encoding: "utf8" }).sort() : [];
    const paths = [
      ...["", ".yml", ".yaml", ".json"].map((ending) => stem + ending),
      ...inside.filter((name) => /(^|\/)[^./][^/]*\.(ya?ml|json)$|^[^.~]*$/.test(name)).map((name) => join(stem, name)),
    ];
    return paths
      .filter((path) => kindOf(path) === "file")
      .map((path) => (mayBeLocked && this.lockedLayer(path)) || this.variables(path));
  }

  /** An empty layer that stands for a vault which no password opens. Undefined for any other file. */
  private lockedLayer(path: string): Layer | undefined {
    const trial = this.fork();
    trial.yaml(path);
    const [failure] = trial.diagnostics.all.filter(({ code }) => code === "vault");
    if (!failure) return undefined;
    const layer = new Map();
    this.locked.set(layer, new Problems([failure]));
    return layer;
  }
}
