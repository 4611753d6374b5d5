import { existsSync, readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { Template } from "../template/template.js";
import { isMap } from "../template/value.js";
import { findYaml, type Loader } from "./loader.js";
import { type Check, type Flush, type Inherited, type Layer, merge, type Role, type Task } from "./model.js";
import { compile, type Validator } from "./schema.js";
import { inherit, readChecks, readHandlers, readTasks } from "./tasks.js";
import { kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

const KEYWORDS = ["role", "name", "when", "tags", "become", "become_user", "vars"];
/** Ansible's other keywords for a role. Any other key is a parameter, so these would pass unnoticed. */
const UNSUPPORTED = [
  "any_errors_fatal",
  "become_exe",
  "become_flags",
  "become_method",
  "check_mode",
  "collections",
  "connection",
  "debugger",
  "delegate_facts",
  "delegate_to",
  "diff",
  "environment",
  "ignore_errors",
  "ignore_unreachable",
  "module_defaults",
  "no_log",
  "remote_user",
  "run_once",
  "throttle",
];

/** A role with all that it brings to a play. */
export interface LoadedRole {
  readonly role: Role;
  readonly dependencies: readonly LoadedRole[];
  readonly steps: readonly (Task | Flush)[];
  readonly handlers: readonly Task[];
  readonly checks: readonly Check[];
}

/** Loads one play's roles. A role that is named again with the same parameters is loaded once. */
export class RoleReader {
  /** Each comes after its dependencies. */
  readonly loaded: LoadedRole[] = [];
  private readonly seen = new Map<string, { loaded: LoadedRole; tags: string[][] }>();

  constructor(
    private readonly roleFolders: readonly string[],
    private readonly loader: Loader,
  ) {}

  /** `entry` is an item of `roles` or of `dependencies`; `chain` names the roles that led to it. */
  read(entry: YamlNode, above: Inherited, chain: readonly string[] = []): LoadedRole {
    const nameNode = isMap(entry.value) ? (entry.get("role") ?? entry.get("name")) : entry;
    if (!nameNode) throw new Problem("schema", 'this entry needs "role"', { span: entry.span });
    const name = basename(nameNode.literal());
    if (chain.includes(name)) {
      throw new Problem("cycle", `roles depend on each other: ${[...chain, name].join(" -> ")}`, {
        span: nameNode.span,
      });
    }
    const folder = this.find(nameNode);
    const part = (kind: string): YamlNode | undefined => {
      const path = findYaml(join(folder, kind, "main"));
      return path === undefined ? undefined : this.loader.yaml(path);
    };
    const written = part("meta");
    const meta = written && this.loader.conforms("meta", written, "a role's meta") ? written : undefined;
    const inherited = { ...inherit(entry, above, this.loader), vars: above.vars };
    const params = this.parameters(entry);

    const identity = JSON.stringify(
      [folder, [...params].map(([key, node]) => [key, node.value]), inherited.when.map((each) => each.text)],
      (_, value) => (value instanceof Template ? value.text : value),
    );
    const again = meta?.get("allow_duplicates")?.value === true ? undefined : this.seen.get(identity);
    // Its dependencies are read again too, so that they get this mention's tags.
    const dependencies = (meta?.get("dependencies")?.items() ?? []).flatMap(
      (each) => this.loader.diagnostics.attempt(() => this.read(each, inherited, [...chain, name])) ?? [],
    );
    if (again) {
      for (const tags of again.tags) tags.push(...inherited.tags);
      return again.loaded;
    }

    const role: Role = {
      name,
      folder,
      span: nameNode.span,
      when: inherited.when,
      tags: inherited.tags,
      defaults: merge(schemaDefaults(meta?.get("schema")), ...this.loader.variablesAt(join(folder, "defaults/main"))),
      vars: merge(...this.loader.variablesAt(join(folder, "vars/main"))),
      params,
      rollback: meta?.get("rollback")?.value !== false,
      exports: meta?.get("exports")?.entries ?? new Map(),
      requires: meta?.get("requires")?.items() ?? [],
      schema: this.loader.diagnostics.attempt(() => compileSchema(meta?.get("schema"))),
    };
    const inside = { ...inherited, role };
    const loaded: LoadedRole = {
      role,
      dependencies,
      steps: readTasks(part("tasks"), inside, [findYaml(join(folder, "tasks/main")) ?? ""], this.loader),
      handlers: readHandlers(part("handlers"), inside, join(folder, "handlers/main.yml"), this.loader),
      checks: readChecks(part("checks"), inside, this.loader),
    };
    const tagged = [role, ...loaded.steps.filter((step) => step.kind === "task"), ...loaded.checks];
    this.seen.set(identity, { loaded, tags: tagged.map((each) => each.tags as string[]) });
    this.loaded.push(loaded);
    return loaded;
  }

  private parameters(entry: YamlNode): Layer {
    const inline = [...entry.entries].filter(([key]) => !KEYWORDS.includes(key));
    for (const [key, { keySpan }] of inline.filter(([each]) => UNSUPPORTED.includes(each))) {
      this.loader.diagnostics.error("unsupported", `"${key}" is not a supported keyword`, { span: keySpan });
    }
    return merge(entry.get("vars")?.entries, new Map(inline));
  }

  private find(name: YamlNode): string {
    const folder = this.roleFolders
      .map((each) => resolve(each, name.literal()))
      .find((each) => kindOf(each) === "folder");
    if (folder !== undefined) return folder;
    const known = this.roleFolders.filter(existsSync).flatMap((each) => readdirSync(each));
    throw new Problem("role", `there is no role "${name.literal()}"`, {
      span: name.span,
      hint: suggest(name.literal(), known),
    });
  }
}

function schemaDefaults(schema: YamlNode | undefined): Layer {
  const properties = [...(schema?.get("properties")?.entries ?? [])];
  return new Map(
    properties.flatMap(([name, property]) => {
      const fallback = property.entries.get("default");
      return fallback ? [[name, new YamlNode(fallback.value, fallback.span, fallback.entries, property.keySpan)]] : [];
    }),
  );
}

function compileSchema(node: YamlNode | undefined): Validator | undefined {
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
