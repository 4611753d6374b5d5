import { dirname } from "node:path";
import { Problem, place } from "../common/diagnostic.js";
import { extend } from "../common/extend.js";
import { MAX_DEPTH, MAX_READS } from "../common/limits.js";
import { isMap, OMIT, UNKNOWN, type Value, type ValueMap } from "../common/value.js";
import { FACT_NAMES } from "../host/probes/facts.js";
import type { InventoryHost, Layer, Play } from "../project/model.js";
import { coerce } from "../project/schema.js";
import type { YamlNode } from "../project/yaml.js";
import { allHold } from "../template/condition.js";
import { type ControllerLookups, type FileLookups, type HostLookups, PartialMap } from "../template/scope.js";
import type { Secrets } from "../template/secrets.js";
import { evaluateVariable } from "../template/template.js";
import { type Dependency, strongest, type Traced } from "./dependency.js";
import { factVariable, unclaimedFact } from "./host-facts.js";
import { controllerLookups, fileLookups } from "./lookups.js";
import { FALLBACKS, MAGIC } from "./magic.js";
import type { Exporter } from "./run-inventory.js";
import type { HostScope, Placement, VariableSources } from "./scope.js";
import { vetFile } from "./trust.js";

/** How many variables have been read for the outermost one now being evaluated. */
const reads = new WeakMap<VariableSources["evaluating"], number>();

/** One host's variables as a task sees them, in Ansible's precedence. Each is evaluated when it is used. */
export class Variables implements HostScope {
  readonly host: HostLookups;
  readonly secrets: Secrets;
  /** Highest first: those that beat facts, those between facts and the system's facts, and the rest. */
  private readonly strong: readonly (Layer | undefined)[];
  private readonly middle: readonly (Layer | undefined)[];
  private readonly weak: readonly (Layer | undefined)[];

  constructor(
    readonly sources: VariableSources,
    readonly play?: Play,
    readonly where: Placement = {},
    readonly locals: ValueMap = {},
  ) {
    this.host = sources.lookups;
    this.secrets = sources.run.secrets;
    const { role, vars = role?.around.vars, params = role?.around.params } = where;
    const { loaded } = sources.tasks;
    this.strong = [sources.run.project.extraVars, params, role?.params];
    this.middle = [vars, role?.vars, loaded.roleVars, play?.roleVars, loaded.playVars, play?.vars];
    this.weak = [
      ...this.inventory.layers.toReversed(),
      role?.defaults,
      loaded.roleDefaults,
      play?.roleDefaults,
      sources.run.project.configVariables,
    ];
  }

  get inventory(): InventoryHost {
    const { host, tasks } = this.sources;
    return tasks.loaded.regrouped?.before === host.inventory ? tasks.loaded.regrouped.after : host.inventory;
  }

  /** Where a `src` is looked for. */
  get folders(): readonly string[] {
    return (
      this.where.folders ??
      this.where.role?.around.folders ??
      this.play?.base.folders ??
      this.sources.run.project.searchPath
    );
  }

  /** The path on the controller that a `src` names. */
  findFile(name: string, kind: "files" | "templates"): string {
    const { files } = this.sources.run.controller;
    vetFile(name, files.locate(name, kind, this.folders), this);
    return files.find(name, kind, this.folders);
  }

  get files(): FileLookups {
    return fileLookups(this);
  }

  get controller(): ControllerLookups {
    return controllerLookups(this);
  }

  get(name: string): Value | undefined {
    const found = this.find(name);
    if (found === undefined) return this.sources.tasks.loaded.anything ? UNKNOWN : undefined;
    const own = this.where.role?.schema?.schema.properties ?? {};
    const schema = this.sources.run.schemaOf(name, this.play) ?? (Object.hasOwn(own, name) ? own[name] : undefined);
    if (schema?.secret || this.sources.run.isSecret(name)) this.secrets.add(found);
    // `-e debug=false` is text, unless a role's schema says that it is not.
    return coerce(found, schema);
  }

  /** Evaluates something in this scope, and returns what the value was computed from. */
  trace<T>(evaluate: (scope: Variables) => T): Traced<T> {
    let dependsOn: Dependency = "project";
    const onRead = (dependency: Dependency): void => {
      dependsOn = strongest(dependsOn, dependency);
      this.sources.onRead?.(dependency);
    };
    const value = evaluate(new Variables(extend(this.sources, { onRead }), this.play, this.where, this.locals));
    return { value, dependsOn };
  }

  /** Every value that may depend on more than the project passes through here, for `trace`. */
  read<T>(value: T, dependsOn: Dependency | undefined): T {
    if (dependsOn) this.sources.onRead?.(dependsOn);
    return value;
  }

  /** A map that `get` refuses, with entries that fail only when they are read. */
  partial(name: string): Value | undefined {
    const lazy = (node: YamlNode): Value => {
      if (Array.isArray(node.value)) return node.items().map(lazy);
      if (!isMap(node.value)) return this.evaluate(name, node);
      return new PartialMap(
        () => [...node.entries.keys()],
        (key) => (node.entries.has(key) ? lazy(node.entries.get(key) as YamlNode) : undefined),
      );
    };
    const node = this.origin(name);
    return node && isMap(node.value)
      ? lazy(node)
      : node && Array.isArray(node.value) && node.value.every(isMap)
        ? lazy(node)
        : undefined;
  }

  /** This scope with more variables, which beat all others. */
  with(locals: ValueMap): Variables {
    return new Variables(this.sources, this.play, this.where, { ...this.locals, ...locals });
  }

  /** A variable that tsdeploy reads itself. Unlike `get`, this does not assume that an unread include may set it. */
  given(name: string): Value | undefined {
    const found = this.find(name);
    return found === OMIT || found === null ? undefined : found;
  }

  /** The same host's variables, as another play, role or task sees them. */
  within(play: Play | undefined, where: Placement = {}): Variables {
    return new Variables(this.sources, play, where);
  }

  /** Where the value that wins was written. */
  origin(name: string): YamlNode | undefined {
    return this.origins(name)[0];
  }

  /** Each place where the variable is written, strongest first. */
  origins(name: string): YamlNode[] {
    return [
      ...new Set(
        [...this.strong, this.sources.tasks.loaded.included, ...this.middle, ...this.weak].flatMap(
          (layer) => layer?.get(name) ?? [],
        ),
      ),
    ];
  }

  names(): string[] {
    const { sources } = this;
    const layers = [
      ...this.strong,
      ...this.middle,
      ...this.weak,
      sources.tasks.loaded.included,
      sources.tasks.facts,
      sources.host.exportersIn(this.play),
    ];
    const written = layers.flatMap((layer) => [...(layer?.keys() ?? [])]);
    return [
      ...new Set([
        ...Object.keys(this.locals),
        ...written,
        ...(this.play ? Object.keys({ ...MAGIC, ...FALLBACKS }) : []),
        ...FACT_NAMES.map((name) => `ansible_${name}`),
      ]),
    ];
  }

  explain(name: string): string | undefined {
    const { run, host, tasks } = this.sources;
    const exporter = host.exportersIn(undefined).get(name);
    if (exporter) {
      const when = host.exportersIn(this.play).has(name) ? "" : ", but in a later play";
      return `the role ${exporter.role.name} exports "${name}"${when}`;
    }
    const { role } = this.where;
    const other =
      role?.wants.some(({ value }) => value === name) && run.controller.findExporter(name, [dirname(role.folder)]);
    if (other) return `add the role ${other} to the play`;
    const setter = host.plays.map((play) => run.settersIn(play).get(name)).find(Boolean);
    return setter && !tasks.facts.has(name)
      ? `the task at ${place(setter.action.args.keySpan)} sets "${name}", but has not run`
      : undefined;
  }

  private find(name: string): Value | undefined {
    const { run, host, tasks, localsDependOn } = this.sources;
    if (this.inventory.locked) throw this.inventory.locked;
    if (Object.hasOwn(this.locals, name)) return this.read(this.locals[name], localsDependOn);
    const overrides = run.overridesFor(host.name);
    if (overrides && Object.hasOwn(overrides, name)) return overrides[name];
    const strong = first(this.strong, name);
    if (strong) return this.evaluate(name, strong);
    // A task that was skipped would have beaten all that follows, so the dependency holds whichever value wins.
    this.read(name, tasks.dependencies.get(name));
    if (Object.hasOwn(MAGIC, name)) return MAGIC[name]?.(this);
    if (tasks.facts.has(name)) return tasks.facts.get(name);

    const included = tasks.loaded.included?.get(name);
    if (included) return this.evaluate(name, included);

    // A role may export a variable of its own under the same name, so inside it the variable wins.
    const exporter = host.exportersIn(this.play).get(name);
    const own = exporter?.role === this.where.role;
    const exported = exporter && !own && !this.where.role?.given.has(name) ? this.exported(name, exporter) : undefined;
    if (exported !== undefined) return exported;

    const middle = first(this.middle, name);
    if (middle) return this.evaluate(name, middle);
    const fact = factVariable(this, name);
    if (fact !== undefined) return fact;
    const weak = first(this.weak, name);
    if (weak) return this.evaluate(name, weak);
    if (Object.hasOwn(FALLBACKS, name)) return FALLBACKS[name]?.(this);
    return exporter && own ? this.exported(name, exporter) : unclaimedFact(this, name);
  }

  /** A fact's value, in its exporter's scope; undefined where that role's condition is false. */
  exported(name: string, { role, play }: Exporter): Value | undefined {
    const inside = this.within(play, { role });
    const node = role.exports.get(name) as YamlNode;
    if (allHold(role.when, inside) === false) return undefined;
    try {
      return inside.evaluate(name, node);
    } catch (error) {
      if (!(error instanceof Problem) || !["missing", "undefined"].includes(error.code)) throw error;
      if (error.code === "undefined" && this.sources.run.selection.runs(role)) throw error;
      const tags = role.tags[0] === undefined ? "without --tags" : `with --tags ${role.tags[0]}`;
      throw new Problem(
        "fact-unavailable",
        `"${name}" has no value on ${this.sources.host.name} yet: ${error.message}`,
        {
          span: error.details.span,
          hint: `apply the role ${role.name} to ${this.sources.host.name} first (${tags}); a role that needs it lists it under requires`,
        },
      );
    }
  }

  /** The value of what is written at `node`. `name` stands for it in the message about a cycle. */
  evaluate(name: string, node: Pick<YamlNode, "value" | "span">): Value {
    if (typeof node.value !== "object") return node.value;
    const { evaluating, host } = this.sources;
    const repeat = evaluating.findIndex((each) => each.node.value === node.value && each.host === host);
    if (repeat >= 0 || evaluating.length > MAX_DEPTH) {
      const chain = [...evaluating.slice(repeat).map((each) => each.name), name].join(" -> ");
      const message =
        repeat >= 0
          ? `"${name}" is defined by itself: ${chain}`
          : `variables refer to each other more than ${MAX_DEPTH} deep`;
      throw new Problem("cycle", message, { span: node.span });
    }
    reads.set(evaluating, evaluating.length === 0 ? 0 : (reads.get(evaluating) ?? 0) + 1);
    if ((reads.get(evaluating) ?? 0) > MAX_READS)
      throw new Problem("limit", `"${evaluating[0]?.name}" is made of more than ${MAX_READS} other variables' values`, {
        span: evaluating[0]?.node.span,
      });
    evaluating.push({ node, name, host });
    try {
      return evaluateVariable(node.value, this);
    } finally {
      evaluating.pop();
    }
  }
}

function first(layers: readonly (Layer | undefined)[], name: string): YamlNode | undefined {
  for (const layer of layers) {
    const node = layer?.get(name);
    if (node) return node;
  }
  return undefined;
}
