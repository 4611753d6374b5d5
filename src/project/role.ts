import { readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { Problem, Problems } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { packageRoot } from "../common/package-root.js";
import type { Span } from "../common/source.js";
import type { Value } from "../common/value.js";
import { isMap, toBoolean, toText } from "../common/value.js";
import { Template } from "../template/template.js";
import { writtenTasks } from "./all-tasks.js";
import { installCommand } from "./ansible/requirements.js";
import { constant } from "./constants.js";
import { collectionsIn, inherit, passedDown } from "./inherit.js";
import { insteadOf } from "./instead.js";
import { findYaml, type Loader } from "./loader.js";
import type { Inherited, Layer, LoadedRole, Role, TaskEntry } from "./model.js";
import { merge } from "./model.js";
import type { Reading, RoleSource } from "./reading.js";
import { orderRoles } from "./role-order.js";
import { compileSchema, schemaDefaults } from "./role-schema.js";
import { readChecks, readHandlers, readTaskFile } from "./tasks.js";
import { displayPath, kindOf } from "./text-file.js";
import { BrokenTemplate, YamlNode } from "./yaml.js";

/** `tsdeploy.podman` is the role that ships, even where the project has a `podman` of its own. */
const SHIPPED = /^tsdeploy\.(?=\w+$)/;
/** Ansible's other keywords for a role. Any other key is a parameter, so these would pass unnoticed. */
const UNSUPPORTED = [
  "any_errors_fatal",
  "become_exe",
  "become_flags",
  "debugger",
  "delegate_facts",
  "ignore_unreachable",
  "module_defaults",
  "remote_user",
  "throttle",
];

/** The variables that a role hands to its dependencies, and to the roles that its tasks bring in. */
type Handed = Pick<Role, "defaults" | "vars" | "params">;

interface Mention {
  readonly name: YamlNode;
  readonly inherited: Inherited;
  readonly given: Layer;
  readonly params: Layer;
  readonly from?: Handed;
  /** For `import_role` and `include_role`: their arguments. Such a role runs even if it has run already. */
  readonly args?: YamlNode;
}

/** Loads one play's roles. A role that is named again with the same parameters is loaded once. */
export class RoleReader implements RoleSource {
  /** Those that the play lists, each after its dependencies. */
  readonly loaded: LoadedRole[] = [];
  /** Those that tasks import. */
  readonly imported: LoadedRole[] = [];

  constructor(
    private readonly roleFolders: readonly string[],
    private readonly playVars: Layer,
    private readonly loader: Loader,
    private readonly seen = new Map<string, { loaded: LoadedRole; tagged: Pick<Inherited, "tags" | "otherTags">[] }>(),
  ) {}

  /** For an include, which is read when the play has been, and must leave that as it is. */
  later(loader: Loader): RoleReader {
    const seen = new Map([...this.seen].map(([identity, { loaded }]) => [identity, { loaded, tagged: [] }]));
    return new RoleReader(this.roleFolders, this.playVars, loader, seen);
  }

  /** The value of a name that is needed while the play is read. */
  constant(node: YamlNode, { role, vars, params }: Inherited): Value {
    // Its error has been recorded.
    if (node.value instanceof BrokenTemplate) throw new Problems([]);
    const magic = Object.entries(role ? { role_path: role.folder, role_name: role.name } : {});
    return constant(
      node,
      new Map(magic.map(([name, text]) => [name, new YamlNode(text, node.span)])),
      role?.defaults,
      this.playVars,
      role?.vars,
      vars,
      role?.params,
      params,
      this.loader.extraVars,
    );
  }

  known(): string[] {
    return [
      ...new Set(this.roleFolders.filter((each) => kindOf(each) === "folder").flatMap((each) => readdirSync(each))),
    ];
  }

  /** `entry` is an item of `roles` or of `dependencies`; `chain` names the roles that led to it. */
  read(entry: YamlNode, above: Inherited, reading: Reading, chain: readonly string[] = [], from?: Handed): LoadedRole {
    const name = isMap(entry.value) ? (entry.get("role") ?? entry.get("name")) : entry;
    if (!name) throw new Problem("schema", 'this entry needs "role"', { span: entry.span });
    const inline = [...entry.entries].filter(([key]) => key !== "role" && !passedDown(this.loader).includes(key));
    for (const [key, { keySpan }] of inline.filter(([each]) => UNSUPPORTED.includes(each))) {
      const hint = insteadOf(key) ?? "set it on the play";
      this.loader.diagnostics.error("unsupported", `"${key}" is not a supported keyword`, { span: keySpan, hint });
    }
    const inherited = { ...inherit(entry, above, this.loader), vars: above.vars };
    return this.load(
      { name, inherited, given: entry.get("vars")?.entries ?? new Map(), params: new Map(inline), from },
      reading,
      chain,
    );
  }

  /** The steps of the role that `args` name, after those of its dependencies that the play has not had. */
  import(args: YamlNode, inherited: Inherited, reading: Reading): TaskEntry[] {
    const earlier = [...this.seen.values()].map(({ loaded }) => loaded);
    const nested = new RoleReader(this.roleFolders, this.playVars, this.loader, this.seen);
    const mention = {
      name: args.get("name") ?? args,
      inherited,
      given: new Map(),
      params: new Map(),
      from: inherited.role,
      args,
    };
    nested.load(mention, { ...reading, roles: nested }, []);
    this.imported.push(...nested.loaded, ...nested.imported);
    return orderRoles(nested.loaded, this.loader.diagnostics, earlier).steps;
  }

  private load(
    { name: nameNode, inherited, given, params, from, args }: Mention,
    reading: Reading,
    chain: readonly string[],
  ): LoadedRole {
    const { loader } = this;
    const written = toText(this.constant(nameNode, inherited));
    const name = basename(written).replace(loader.ansible ? /^tsdeploy\.(?=\w+$)|^\w+\.\w+\.(?=\w+$)/ : SHIPPED, "");
    if (chain.includes(basename(written)))
      throw new Problem("cycle", `roles depend on each other: ${[...chain, name].join(" -> ")}`, {
        span: nameNode.span,
      });
    const folder = this.find(written, nameNode.span, inherited);
    if (loader.ansible) loader.content.bases.add(folder);
    const stem = (kind: string): string => this.stem(join(folder, kind), args?.get(`${kind}_from`), inherited);
    const part = (kind: string): YamlNode | undefined => {
      const path = findYaml(stem(kind));
      return path === undefined ? undefined : loader.yaml(path);
    };
    const about = part("meta");
    const meta = about && loader.conforms("meta", about, "a role's meta") ? about : undefined;
    const identity = JSON.stringify(
      [folder, [...given, ...params].map(([key, node]) => [key, node.value]), inherited.when.map((each) => each.text)],
      (_, value) => (value instanceof Template ? value.text : value),
    );
    const repeats = args
      ? toBoolean(args.get("allow_duplicates")?.value) !== false
      : meta?.get("allow_duplicates")?.value === true;
    const again = repeats ? undefined : this.seen.get(identity);
    const shared = {
      defaults: merge(schemaDefaults(meta?.get("schema")), ...loader.variablesAt(stem("defaults"))),
      vars: merge(...loader.variablesAt(stem("vars"))),
    };
    const own: Handed = {
      defaults: merge(from?.defaults, shared.defaults),
      vars: merge(from?.vars, shared.vars, given),
      params: merge(from?.params, params),
    };
    // A collection's role finds the modules and roles of its own collection by their short names.
    const home = /\/ansible_collections\/(\w+\/\w+)\/roles\//.exec(folder)?.[1]?.replace("/", ".");
    const collections = [home ?? [], collectionsIn(meta), inherited.collections ?? []].flat();
    const below = { ...inherited, folders: [folder, ...inherited.folders], collections };
    // Its dependencies are read again too, so that they get this mention's tags.
    const dependencies = (meta?.get("dependencies")?.items() ?? []).flatMap(
      (each) =>
        loader.diagnostics.attempt(() => this.read(each, below, reading, [...chain, basename(written)], own)) ?? [],
    );
    if (again) {
      for (const each of again.tagged) {
        const tags = [...inherited.tags, ...each.tags.slice(again.loaded.role.tags.length)];
        each.otherTags = [...(each.otherTags ?? []), tags];
      }
      return again.loaded;
    }

    // A play shows all of its roles' variables to each. An included role's dependencies are not among those.
    const unlisted = args ? dependencies.map((each) => each.role) : [];
    const role: Role = {
      name,
      folder,
      span: nameNode.span,
      when: inherited.when,
      tags: inherited.tags,
      defaults: merge(...unlisted.map((each) => each.shared.defaults), own.defaults),
      vars: merge(...unlisted.map((each) => each.shared.vars), own.vars),
      shared,
      given,
      params: own.params,
      around: below,
      parent: inherited.role,
      rollback: meta?.get("rollback")?.value !== false && inherited.role?.rollback !== false,
      exports: meta?.get("exports")?.entries ?? new Map(),
      requires: meta?.get("requires")?.items() ?? [],
      dependencies: dependencies.map((each) => each.role),
      wants: meta?.get("wants")?.items() ?? [],
      argumentSpec: loader.ansible ? this.argumentSpec(folder, basename(stem("tasks")), meta, args) : undefined,
      schema: loader.diagnostics.attempt(() => compileSchema(meta?.get("schema"))),
    };
    const inside = { ...below, role };
    const [tasksPath, importedBefore] = [findYaml(stem("tasks")), this.imported.length];
    if (tasksPath !== undefined && reading.files.slice(reading.settled).includes(tasksPath))
      throw new Problem("cycle", `the role ${name} imports itself`, { span: nameNode.span });
    const loaded: LoadedRole = {
      role,
      dependencies,
      steps: tasksPath === undefined ? [] : readTaskFile(tasksPath, inside, reading, nameNode.span),
      handlers: readHandlers(part("handlers"), inside, {
        ...reading,
        files: [...reading.files, `${stem("handlers")}.yml`],
      }),
      checks: readChecks(part("checks"), inside, loader),
      imports: this.imported.slice(importedBefore),
    };
    const tagged = [role, ...writtenTasks(loaded.steps), ...loaded.checks];
    if (!args || !repeats) this.seen.set(identity, { loaded, tagged });
    this.loaded.push(loaded);
    return loaded;
  }

  /** A part's file without its ending: `main`, unless `chosen` names another. */
  private stem(folder: string, chosen: YamlNode | undefined, inherited: Inherited): string {
    if (!chosen) return join(folder, "main");
    const stem = resolve(folder, toText(this.constant(chosen, inherited)).replace(/\.ya?ml$/, ""));
    if (findYaml(stem) ?? kindOf(stem)) return stem;
    throw new Problem("file", `there is no ${displayPath(stem)}.yml`, { span: chosen.span });
  }

  private argumentSpec(
    folder: string,
    entryPoint: string,
    meta: YamlNode | undefined,
    args: YamlNode | undefined,
  ): YamlNode | undefined {
    if (toBoolean(args?.get("rolespec_validate")?.value) === false) return undefined;
    const path = findYaml(join(folder, "meta/argument_specs"));
    return (path === undefined ? meta : this.loader.yaml(path))?.get("argument_specs")?.get(entryPoint)?.get("options");
  }

  private find(name: string, span: Span, { collections = [], role }: Inherited): string {
    const { ansible, content } = this.loader;
    const shipped = join(packageRoot, "roles");
    const qualified = ansible
      ? [...collections.map((each) => `${each}.${name}`), name].flatMap((each) => content.inCollections(each, "roles"))
      : [];
    const folders = [...this.roleFolders, ...(ansible && role ? [dirname(role.folder)] : [])];
    const places = [...qualified, ...folders.map((each) => resolve(each, name))];
    if (SHIPPED.test(name)) places.push(resolve(shipped, name.replace(SHIPPED, "")));
    const folder = name === "" ? undefined : places.find((each) => kindOf(each) === "folder");
    if (folder !== undefined && (!ansible || dirname(folder) !== shipped)) return folder;
    // A role from Galaxy that is not installed may have the name of one that ships with tsdeploy.
    const install = installCommand(
      name,
      folders.flatMap((each) => [dirname(each), dirname(dirname(each))]),
    );
    if (folder !== undefined && install === undefined) return folder;
    const collection = ansible ? /^(\w+\.\w+)\.\w+$/.exec(name)?.[1] : undefined;
    const command = install ?? (collection && `ansible-galaxy collection install ${collection}`);
    throw new Problem("role", `there is no role "${name}"`, {
      span,
      hint: command ? `install it with: ${command}` : suggest(name, this.known()),
    });
  }
}
