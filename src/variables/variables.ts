import { dirname } from "node:path";
import { Problem, place } from "../common/diagnostic.js";
import { MAX_DEPTH, MAX_READS } from "../common/limits.js";
import { isMap, OMIT, UNKNOWN, type Value, type ValueMap } from "../common/value.js";
import { FACT_NAMES } from "../host/probes/facts.js";
import { findExporter } from "../project/exports.js";
import type { Inherited, InventoryHost, Layer, Play } from "../project/model.js";
import { coerce } from "../project/schema.js";
import type { YamlNode } from "../project/yaml.js";
import { allHold } from "../template/condition.js";
import {
  type ControllerLookups,
  type FileLookups,
  type HostLookups,
  PartialMap,
  type Scope,
} from "../template/scope.js";
import type { Secrets } from "../template/secrets.js";
import { evaluateVariable } from "../template/template.js";
import { controllerLookups } from "./controller.js";
import { factVariable, readFact, unclaimedFact } from "./host-facts.js";
import { fileLookups } from "./lookups.js";
import { FALLBACKS, MAGIC } from "./magic.js";
import type { Exporter, HostInfo, RunContext } from "./run-context.js";
import { vetFile } from "./trust.js";

/** The variables that a host's run has read from files so far. */
export interface LoadedVariables {
  /** From `include_vars`. */
  readonly included?: Layer;
  /** These three last for one play: from `vars_files`, and from roles included with `public`. */
  readonly playVars?: Layer;
  readonly roleVars?: Layer;
  readonly roleDefaults?: Layer;
  /** What the modules that Ansible ran have reported of the host. */
  readonly hostFacts?: ValueMap;
  /** The host, once it has joined a group during the run. */
  readonly inventory?: InventoryHost;
  /** Some include cannot be told yet, so any name may turn out to be defined. */
  readonly anything?: boolean;
}

/** The hosts that were still in the run when a host's batch began. */
export interface BatchHosts {
  readonly hosts: readonly string[];
  readonly batch: readonly string[];
}

/** How many variables have been read for the outermost one now being evaluated. */
const reads = new WeakMap<VariableSources["evaluating"], number>();

/** All that a scope needs of the walk that it is in. */
export interface VariableSources {
  readonly run: RunContext;
  readonly host: HostInfo;
  readonly lookups: HostLookups;
  /** From `register` and `set_fact`. */
  readonly facts: ReadonlyMap<string, Value>;
  /** Is told each time that one of those is read. */
  onFact?(name: string): void;
  /** Is told each time that something else is read which a task found on the host. */
  onResult?(): void;
  /** Whether the task now being planned will run is not known yet. */
  readonly unsure?: boolean;
  /** No host can be asked, so no value here is a host's. */
  readonly blind: boolean;
  readonly loaded: LoadedVariables;
  readonly batchHosts?: BatchHosts;
  systemFact(name: string): Value | undefined;
  peerVariable(host: string, name: string): Value | undefined;
  /** The variables now being evaluated, outermost first. */
  readonly evaluating: { node: Pick<YamlNode, "value" | "span">; name: string; host: HostInfo }[];
}

/** One host's variables as a task sees them, in Ansible's precedence. Each is evaluated when it is used. */
export class Variables implements Scope {
  readonly host: HostLookups;
  readonly secrets: Secrets;
  /** Highest first: those that beat facts, those between facts and the system's facts, and the rest. */
  private readonly strong: readonly (Layer | undefined)[];
  private readonly middle: readonly (Layer | undefined)[];
  private readonly weak: readonly (Layer | undefined)[];

  constructor(
    readonly around: VariableSources,
    readonly play?: Play,
    readonly where: Partial<Pick<Inherited, "role" | "vars" | "params" | "folders" | "settings">> = {},
    readonly locals: ValueMap = {},
  ) {
    this.host = around.lookups;
    this.secrets = around.run.secrets;
    const { role, vars = role?.around.vars, params = role?.around.params } = where;
    const { loaded } = around;
    this.strong = [around.run.project.extraVars, params, role?.params];
    this.middle = [vars, role?.vars, loaded.roleVars, play?.roleVars, loaded.playVars, play?.vars];
    this.weak = [
      ...this.inventory.layers.toReversed(),
      role?.defaults,
      loaded.roleDefaults,
      play?.roleDefaults,
      around.run.project.configVariables,
    ];
  }

  get inventory(): InventoryHost {
    return this.around.loaded.inventory ?? this.around.host.inventory;
  }

  /** Where a `src` is looked for. */
  get folders(): readonly string[] {
    return (
      this.where.folders ??
      this.where.role?.around.folders ??
      this.play?.base.folders ??
      this.around.run.project.searchPath
    );
  }

  /** The path on the controller that a `src` names. */
  findFile(name: string, kind: "files" | "templates"): string {
    const { files } = this.around.run;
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
    if (found === undefined) return this.around.loaded.anything ? UNKNOWN : undefined;
    const own = this.where.role?.schema?.schema.properties ?? {};
    const schema = this.around.run.schemaOf(name, this.play) ?? (Object.hasOwn(own, name) ? own[name] : undefined);
    if (schema?.secret || this.around.run.secretNames.has(name)) this.secrets.add(found);
    // `-e debug=false` is text, unless a role's schema says that it is not.
    return coerce(found, schema);
  }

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

  /** The same with more variables, which beat all others. */
  with(locals: ValueMap): Variables {
    return new Variables(this.around, this.play, this.where, { ...this.locals, ...locals });
  }

  /** For a variable that we read ourselves: an include that cannot be told yet is not taken to set it. */
  given(name: string): Value | undefined {
    const found = this.find(name);
    return found === OMIT || found === null ? undefined : found;
  }

  /** The same host's variables, as seen from elsewhere. */
  within(play: Play | undefined, where: Variables["where"] = {}): Variables {
    return new Variables(this.around, play, where);
  }

  /** Where the value that wins was written. */
  origin(name: string): YamlNode | undefined {
    return this.origins(name)[0];
  }

  /** Each place where it is written, strongest first. */
  origins(name: string): YamlNode[] {
    return [
      ...new Set(
        [...this.strong, this.around.loaded.included, ...this.middle, ...this.weak].flatMap(
          (layer) => layer?.get(name) ?? [],
        ),
      ),
    ];
  }

  names(): string[] {
    const { around } = this;
    const layers = [
      ...this.strong,
      ...this.middle,
      ...this.weak,
      around.loaded.included,
      around.facts,
      around.host.exportersIn(this.play),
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
    const { run, host, facts } = this.around;
    const exporter = host.exportersIn(undefined).get(name);
    if (exporter) {
      const when = host.exportersIn(this.play).has(name) ? "" : ", but in a later play";
      return `the role ${exporter.role.name} exports "${name}"${when}`;
    }
    const { role } = this.where;
    const other = role?.wants.some(({ value }) => value === name) && findExporter(name, [dirname(role.folder)]);
    if (other) return `add the role ${other} to the play`;
    const setter = host.plays.map((play) => run.settersIn(play).get(name)).find(Boolean);
    return setter && !facts.has(name)
      ? `the task at ${place(setter.action.args.keySpan)} sets "${name}", but has not run`
      : undefined;
  }

  private find(name: string): Value | undefined {
    const { run, host, facts } = this.around;
    if (this.inventory.locked) throw this.inventory.locked;
    if (Object.hasOwn(this.locals, name)) return this.locals[name];
    const overrides = run.overrides.get(host.name);
    if (overrides && Object.hasOwn(overrides, name)) return overrides[name];
    const strong = first(this.strong, name);
    if (strong) return this.evaluate(name, strong);
    if (Object.hasOwn(MAGIC, name)) return MAGIC[name]?.(this);
    if (facts.has(name)) return readFact(this.around, name);

    const included = this.around.loaded.included?.get(name);
    if (included) return this.evaluate(name, included);

    // A role may export a variable of its own under the same name, so inside it the variable wins.
    const exporter = host.exportersIn(this.play).get(name);
    const own = exporter?.role === this.where.role;
    const exported = exporter && !own && !this.where.role?.given.has(name) ? this.exported(name, exporter) : undefined;
    if (exported !== undefined) return exported;

    const middle = first(this.middle, name);
    if (middle) return this.evaluate(name, middle);
    const fact = factVariable(this.around, name);
    if (fact !== undefined) return fact;
    const weak = first(this.weak, name);
    if (weak) return this.evaluate(name, weak);
    if (Object.hasOwn(FALLBACKS, name)) return FALLBACKS[name]?.(this);
    return exporter && own ? this.exported(name, exporter) : unclaimedFact(this.around, name);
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
      if (error.code === "undefined" && this.around.run.selection.runs(role)) throw error;
      const tags = role.tags[0] === undefined ? "without --tags" : `with --tags ${role.tags[0]}`;
      throw new Problem(
        "fact-unavailable",
        `"${name}" has no value on ${this.around.host.name} yet: ${error.message}`,
        {
          span: error.details.span,
          hint: `apply the role ${role.name} to ${this.around.host.name} first (${tags}); a role that needs it lists it under requires`,
        },
      );
    }
  }

  /** The value of what is written at `node`. `name` stands for it in the message about a cycle. */
  evaluate(name: string, node: Pick<YamlNode, "value" | "span">): Value {
    if (typeof node.value !== "object") return node.value;
    const { evaluating, host } = this.around;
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
