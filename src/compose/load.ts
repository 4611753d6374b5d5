import { lstatSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { type Diagnostics, Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { type Span, whole } from "../common/source.js";
import { isMap } from "../common/value.js";
import { displayPath, kindOf, readText } from "../project/text-file.js";
import { parseYaml, type YamlNode } from "../project/yaml.js";
import { parseDotenv } from "./dotenv.js";
import { Interpolator, type Variables } from "./interpolate.js";
import { merge, normalize } from "./merge.js";
import { ComposeNode, type Origin } from "./node.js";
import { Text, type Variable } from "./text.js";

const KINDS = ["services", "networks", "volumes", "secrets", "configs"] as const;
export type Kind = (typeof KINDS)[number];

/** A Compose project, with its files merged and its `extends` and `include` followed. */
export type Model = Record<Kind, Map<string, ComposeNode>>;

export interface ComposeFiles {
  readonly files: readonly string[];
  /** Without any, `.env` beside the first file is read if it is there. */
  readonly envFiles: readonly string[];
}

/** Reads a project as Compose does, except that the shell's environment has no part in it. */
export class Loader {
  /** The variables that each file of the project's environment sets. */
  readonly dotenvs = new Map<string, Map<string, Variable>>();

  constructor(
    private readonly variables: Variables,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** `home` is the project's folder on the host, which `$PWD` stands for. */
  load({ files, envFiles }: ComposeFiles, home: string): { model: Model; origin: Origin } {
    const folder = dirname(files[0] ?? "");
    const bare = new Interpolator(this.variables, new Map([["PWD", new Text(home)]]), this.diagnostics);
    const interpolator = this.withEnvFiles(bare, folder, envFiles);
    const named = files.flatMap((file) => this.parse(file).get("name") ?? []).at(-1);
    const name = named ? ComposeNode.from(named, { folder, interpolator }).pin() : basename(folder);
    const project = new Text(name.toLowerCase().replace(/[^\w-]|^[_-]+/g, ""));
    const environment = new Map([["COMPOSE_PROJECT_NAME", project], ...interpolator.environment]);
    const origin = { folder, interpolator: interpolator.with(environment) };
    return { model: this.project(files, origin, []), origin };
  }

  /** What the outer project has set wins over an included project's files. */
  private withEnvFiles(outer: Interpolator, folder: string, given: readonly string[]): Interpolator {
    const paths = given.length > 0 ? given : [join(folder, ".env")].filter((path) => kindOf(path) === "file");
    if (paths.length === 0 && lstatSync(join(folder, ".env"), { throwIfNoEntry: false })?.isSymbolicLink())
      this.diagnostics.warn("unset", `${displayPath(join(folder, ".env"))} is a link to a file that does not exist`, {
        hint: "make that file as the project's manual says, and import again",
      });
    const environment = new Map(outer.environment);
    const interpolator = outer.with(environment);
    for (const path of paths) {
      const own = new Map<string, Variable>();
      this.dotenvs.set(path, own);
      for (const { name, written, span } of parseDotenv(readText(path))) {
        if (written === undefined || outer.environment.has(name)) continue;
        const variable = this.variables.get(name, `${path} ${span.start}`, interpolator.resolve(written, span));
        environment.set(name, variable);
        own.set(name, variable);
      }
    }
    return interpolator;
  }

  private parse(path: string, from?: ComposeNode): YamlNode {
    if (from && kindOf(path) !== "file")
      throw from.problem(
        `there is no file ${displayPath(path)}`,
        /:\/\/|^git@/.test(from.text.value) ? "download it, and name the local file" : undefined,
      );
    const source = { ...readText(path), tags: ["!reset", "!override"] };
    const root = parseYaml(source, this.diagnostics, true);
    if (root.value !== null && !isMap(root.value))
      throw new Problem("compose", "this file has no map of services", { span: { ...whole(source), end: 0 } });
    return root;
  }

  private project(files: readonly string[], origin: Origin, including: readonly string[]): Model {
    const model = Object.fromEntries(KINDS.map((kind) => [kind, new Map()])) as Model;
    const add = (kind: Kind, name: string, node: ComposeNode): void => {
      const merged = merge(model[kind].get(name), node, kind);
      if (merged) model[kind].set(name, merged);
      else model[kind].delete(name);
    };
    for (const file of files) {
      const root = this.parse(file);
      const include = root.get("include");
      for (const each of include ? ComposeNode.from(include, origin).items : []) {
        const included = this.include(each, [...including, file]);
        for (const kind of KINDS) for (const [name, node] of included[kind]) add(kind, name, node);
      }
      for (const kind of KINDS) {
        if (root.entries.get(kind)?.tag) model[kind].clear();
        for (const [name, node] of sectionOf(root, kind)) {
          const read = kind === "services" ? this.service(root, name, origin, []) : entry(node, kind, origin);
          add(kind, name, read);
        }
      }
      for (const [key, { keySpan }] of root.entries) this.checkTopKey(key, keySpan);
    }
    return model;
  }

  private checkTopKey(key: string, span: Span): void {
    const known = [...KINDS, "version", "name", "include"];
    if (known.includes(key) || key.startsWith("x-")) return;
    this.diagnostics.warn("not-translated", `${key} is not translated`, {
      span,
      hint: suggest(key, known) ?? "the role has nothing for it",
    });
  }

  private include(node: ComposeNode, including: readonly string[]): Model {
    const { folder: outer, interpolator } = node.place.origin;
    const pathOf = (each: ComposeNode): string => resolve(outer, each.pin());
    const named = (node.isMap ? node.get("path")?.items : [node]) ?? [];
    if (named.length === 0) throw node.problem("this include has no path");
    for (const each of named) {
      if (including.includes(pathOf(each))) throw each.problem(`${displayPath(pathOf(each))} includes itself`);
      this.parse(pathOf(each), each);
    }
    const files = named.map(pathOf);
    const folder = node.get("project_directory")?.items.map(pathOf)[0] ?? dirname(files[0] ?? "");
    const envFiles = node.get("env_file")?.items.map(pathOf) ?? [];
    return this.project(files, { folder, interpolator: this.withEnvFiles(interpolator, folder, envFiles) }, including);
  }

  /** A service of one file, over the service that it extends. */
  private service(root: YamlNode, name: string, origin: Origin, extending: readonly string[]): ComposeNode {
    const node = entry(sectionOf(root, "services").get(name) as YamlNode, "services", origin);
    const given = node.get("extends");
    if (!given) return node;
    const [file, service = given] = [given.get("file"), given.get("service")];
    const path = file && resolve(origin.folder, file.pin());
    const other = path ? this.parse(path, file) : root;
    const known = sectionOf(other, "services");
    const base = service.pin();
    if (!known.has(base))
      throw service.problem(`${name} extends "${base}", and there is no such service`, suggest(base, known.keys()));
    const step = `${resolve(other.span.source.path)} ${base}`;
    if (extending.includes(step)) throw service.problem(`${base} extends itself`);
    const from = this.service(other, base, path ? { ...origin, folder: dirname(path) } : origin, [...extending, step]);
    const own = node.with(new Map([...node.entries].filter(([key]) => key !== "extends")));
    return node.with(merge(from, own, "services")?.content ?? null);
  }
}

function sectionOf(root: YamlNode, kind: Kind): ReadonlyMap<string, YamlNode> {
  const section = root.get(kind);
  if (!section || section.tag === "!reset") return new Map();
  if (!isMap(section.value)) throw new Problem("compose", `this file has no map of ${kind}`, { span: section.keySpan });
  return section.entries;
}

function entry(node: YamlNode, kind: Kind, origin: Origin): ComposeNode {
  if (node.value !== null && !isMap(node.value) && node.tag !== "!reset")
    throw new Problem("compose", `each of the ${kind} must be a map`, { span: node.keySpan });
  return normalize(ComposeNode.from(node, origin), kind);
}
