import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Diagnostic } from "../common/diagnostic.js";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import { MAX_ENTRIES } from "../common/limits.js";
import type { Span } from "../common/source.js";
import { isMap } from "../common/value.js";
import { type Condition, conditionFrom } from "../template/condition.js";
import { AnsibleConfig } from "./ansible/config.js";
import { AnsibleContent } from "./ansible/content.js";
import { Keyring } from "./keyring.js";
import type { Layer } from "./model.js";
import { check, coerce, validator } from "./schema.js";
import { Sources } from "./sources.js";
import { kindOf } from "./text-file.js";
import { parseYaml, YamlNode } from "./yaml.js";

/** The schema of each module or kind of check, under every name that it goes by. */
export type Catalogue = ReadonlyMap<string, string>;

export interface Catalogues {
  readonly modules: Catalogue;
  readonly checks: Catalogue;
  /** The schemas of the modules that Ansible has too, and so can take over where ours lacks an argument. */
  readonly alsoInAnsible: ReadonlySet<string>;
}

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

  /** The few variables that are known while the project is read, such as `playbook_dir`. */
  magic: Layer = new Map();
  /** The answers to `vars_prompt`. */
  answers: Readonly<Record<string, string>> = {};
  readonly modules: Catalogue;
  readonly checks: Catalogue;
  readonly alsoInAnsible: ReadonlySet<string>;
  readonly keyring: Keyring;
  readonly ansible: boolean;

  constructor(
    { modules, checks, alsoInAnsible }: Catalogues = {
      modules: new Map(),
      checks: new Map(),
      alsoInAnsible: new Set(),
    },
    readonly sources: Sources = new Sources(new Keyring()),
    readonly content: AnsibleContent = new AnsibleContent(new AnsibleConfig()),
  ) {
    [this.modules, this.checks, this.alsoInAnsible] = [modules, checks, alsoInAnsible];
    this.keyring = sources.keyring;
    this.ansible = sources.language === "jinja";
  }

  /** One that shares the parsed files, and has errors of its own. */
  fork(): Loader {
    const { files, extraVars, magic } = this;
    return Object.assign(new Loader(this, this.sources, this.content), { files, extraVars, magic });
  }

  /** Undefined if the file is broken, which has then been recorded. */
  yaml(path: string, mentionedAt?: Span): YamlNode | undefined {
    if (!this.files.has(path)) {
      const diagnostics = new Diagnostics();
      const node = diagnostics.attempt(() => parseYaml(this.sources.read(path), diagnostics, false, this.keyring));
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
    const found = this.partsOf(schema, node).flatMap(([name, part]) => {
      const validate = validator(name);
      // `become: "yes"` and `retries: "3"` are what they look like.
      const lenient = schema === "task" || (this.ansible && schema === "play");
      return check(validate, lenient ? coerce(part.value, validate.schema) : part.value, part, subject);
    });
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

  /** In Ansible mode, the keys that `schemas/ansible/` has for this kind of node are checked against that. */
  private partsOf(schema: string, node: YamlNode): [string, YamlNode][] {
    if (!this.ansible || !["task", "play", "meta"].includes(schema) || !isMap(node.value)) return [[schema, node]];
    const { properties = {} } = validator(`ansible/${schema}`).schema;
    const entries = [...node.entries].filter(([, { value }]) => value !== null);
    const part = (extra: boolean): YamlNode =>
      YamlNode.map(
        new Map(entries.filter(([key]) => Object.hasOwn(properties, key) === extra)),
        node.span,
        node.keySpan,
      );
    return [
      [schema, part(false)],
      [`ansible/${schema}`, part(true)],
    ];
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
    const files = paths.filter((path) => kindOf(path) === "file");
    // Ansible reads the folder if there is one, and else only the first of the files.
    return (
      this.ansible
        ? inside.length > 0
          ? files.filter((path) => path.startsWith(`${stem}/`))
          : files.slice(0, 1)
        : files
    ).map((path) => (mayBeLocked && this.lockedLayer(path)) || this.variables(path));
  }

  /** An empty layer that stands for a vault which no password opens. Undefined for any other file. */
  private lockedLayer(path: string): Layer | undefined {
    const trial = this.fork();
    trial.yaml(path);
    const sops = this.ansible ? trial.yaml(path)?.get("sops")?.get("mac") : undefined;
    const hint = "decrypt it with sops, and encrypt it with tsdeploy vault encrypt";
    const [failure] = sops
      ? new Problem("vault", "this file is encrypted with SOPS, which tsdeploy cannot open", {
          span: sops.keySpan,
          hint,
        }).diagnostics
      : trial.diagnostics.all.filter(({ code }) => code === "vault");
    if (!failure) return undefined;
    const layer = new Map();
    this.locked.set(layer, new Problems([failure]));
    return layer;
  }
}
