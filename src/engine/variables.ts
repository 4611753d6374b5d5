import { Problem, place } from "../common/diagnostic.js";
import { FACT_NAMES } from "../host/probes/system.js";
import type { Inherited, Layer, Play } from "../project/model.js";
import { coerce } from "../project/schema.js";
import type { YamlNode } from "../project/yaml.js";
import { allHold } from "../template/condition.js";
import type { HostLookups, Scope } from "../template/scope.js";
import type { Secrets } from "../template/secrets.js";
import { evaluate } from "../template/template.js";
import { LazyMap, type Maybe, member, type Value, type ValueMap } from "../template/value.js";
import type { Exporter, HostInfo, RunContext } from "./context.js";

const MAX_DEPTH = 100;

/** All that a scope needs of the walk that it is in. */
export interface Surroundings {
  readonly run: RunContext;
  readonly host: HostInfo;
  readonly lookups: HostLookups;
  /** From `register` and `set_fact`. */
  readonly facts: ReadonlyMap<string, Value>;
  /** Is told each time that one of those is read. */
  onFact?(name: string): void;
  systemFacts(): Maybe<ValueMap>;
  peerVariable(host: string, name: string): Value | undefined;
  /** The variables now being evaluated, outermost first. */
  readonly evaluating: { node: YamlNode; name: string; host: HostInfo }[];
}

const MAGIC: Record<string, (scope: Variables) => Value | undefined> = {
  inventory_hostname: ({ around }) => around.host.name,
  inventory_hostname_short: ({ around }) => around.host.name.replace(/\..*/, ""),
  group_names: ({ around }) => [...around.host.inventory.groups],
  groups: ({ around }) => around.run.groups,
  hostvars: ({ around }) => hostvars(around),
  ansible_facts: ({ around }) => {
    const names = (): string[] => [
      ...FACT_NAMES,
      ...[...around.facts.keys()].filter((name) => name.startsWith("getent_")),
    ];
    return new LazyMap(names, (name) =>
      FACT_NAMES.includes(name) ? member(around.systemFacts(), name) : readFact(around, name),
    );
  },
  ansible_play_hosts_all: ({ around, play }) => play && around.run.selection.hostsOf(play),
  playbook_dir: ({ around }) => around.run.project.searchPath[0],
  role_name: ({ where }) => where.role?.name,
  role_path: ({ where }) => where.role?.folder,
  // An argument that is null counts as not given.
  omit: () => null,
};

/** One host's variables as a task sees them, in Ansible's precedence. Each is evaluated when it is used. */
export class Variables implements Scope {
  readonly host: HostLookups;
  readonly secrets: Secrets;
  /** Highest first: those that beat facts, those between facts and the system's facts, and the rest. */
  private readonly strong: readonly (Layer | undefined)[];
  private readonly middle: readonly (Layer | undefined)[];
  private readonly weak: readonly (Layer | undefined)[];

  constructor(
    readonly around: Surroundings,
    readonly play?: Play,
    readonly where: Partial<Pick<Inherited, "role" | "vars">> = {},
    private readonly locals: ValueMap = {},
  ) {
    this.host = around.lookups;
    this.secrets = around.run.secrets;
    const { role, vars } = where;
    this.strong = [around.run.project.extraVars, role?.params];
    this.middle = [vars, role?.vars, play?.roleVars, play?.vars];
    this.weak = [...around.host.inventory.layers.toReversed(), role?.defaults, play?.roleDefaults];
  }

  get(name: string): Value | undefined {
    const found = this.find(name);
    if (found === undefined) return undefined;
    if (this.around.run.secretNames.has(name)) this.secrets.add(found);
    // `-e debug=false` is text, unless a role's schema says that it is not.
    return coerce(found, this.around.run.schemaOf(name, this.play));
  }

  /** The same host's variables, as seen from elsewhere. */
  within(play: Play | undefined, where: Variables["where"] = {}): Variables {
    return new Variables(this.around, play, where);
  }

  /** Where the value that wins was written. */
  origin(name: string): YamlNode | undefined {
    return first(this.strong, name) ?? first(this.middle, name) ?? first(this.weak, name);
  }

  names(): string[] {
    const { around } = this;
    const layers = [...this.strong, ...this.middle, ...this.weak, around.facts, around.host.exportersIn(this.play)];
    const written = layers.flatMap((layer) => [...(layer?.keys() ?? [])]);
    return [
      ...new Set([
        ...Object.keys(this.locals),
        ...written,
        ...(this.play ? Object.keys(MAGIC) : []),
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
    const setter = host.plays.map((play) => run.settersIn(play).get(name)).find(Boolean);
    return setter && !facts.has(name)
      ? `the task at ${place(setter.action.args.keySpan)} sets "${name}", but has not run`
      : undefined;
  }

  private find(name: string): Value | undefined {
    const { run, host, facts } = this.around;
    if (Object.hasOwn(this.locals, name)) return this.locals[name];
    const overrides = run.overrides.get(host.name);
    if (overrides && Object.hasOwn(overrides, name)) return overrides[name];
    const strong = first(this.strong, name);
    if (strong) return this.evaluate(name, strong);
    if (Object.hasOwn(MAGIC, name)) return MAGIC[name]?.(this);
    if (facts.has(name)) return readFact(this.around, name);

    // A role may export a variable of its own under the same name, so inside it the variable wins.
    const exporter = host.exportersIn(this.play).get(name);
    const own = exporter?.role === this.where.role;
    const exported = exporter && !own ? this.exported(name, exporter) : undefined;
    if (exported !== undefined) return exported;

    const middle = first(this.middle, name);
    if (middle) return this.evaluate(name, middle);
    if (name.startsWith("ansible_") && FACT_NAMES.includes(name.slice(8)))
      return member(this.around.systemFacts(), name.slice(8));
    const weak = first(this.weak, name);
    if (weak) return this.evaluate(name, weak);
    if (name === "ansible_host") return host.name;
    return exporter && own ? this.exported(name, exporter) : undefined;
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

  private evaluate(name: string, node: YamlNode): Value {
    if (typeof node.value !== "object") return node.value;
    const { evaluating, host } = this.around;
    const repeat = evaluating.findIndex((each) => each.node === node && each.host === host);
    if (repeat >= 0 || evaluating.length > MAX_DEPTH) {
      const chain = [...evaluating.slice(repeat).map((each) => each.name), name].join(" -> ");
      const message =
        repeat >= 0
          ? `"${name}" is defined by itself: ${chain}`
          : `variables refer to each other more than ${MAX_DEPTH} deep`;
      throw new Problem("cycle", message, { span: node.span });
    }
    evaluating.push({ node, name, host });
    try {
      return evaluate(node.value, this);
    } finally {
      evaluating.pop();
    }
  }
}

function readFact(around: Surroundings, name: string): Value | undefined {
  around.onFact?.(name);
  return around.facts.get(name);
}

function first(layers: readonly (Layer | undefined)[], name: string): YamlNode | undefined {
  for (const layer of layers) {
    const node = layer?.get(name);
    if (node) return node;
  }
  return undefined;
}

function hostvars(around: Surroundings): LazyMap {
  const { hosts } = around.run.project.inventory;
  const variablesOf = (name: string): LazyMap =>
    new LazyMap(
      () => {
        const { inventory } = around.run.host(name);
        return [
          ...new Set(
            [...inventory.layers, around.run.host(name).exportersIn(undefined)].flatMap((layer) => [...layer.keys()]),
          ),
        ];
      },
      (key) => (name === around.host.name ? new Variables(around).get(key) : around.peerVariable(name, key)),
    );
  return new LazyMap(
    () => [...hosts.keys()],
    (name) => (hosts.has(name) ? variablesOf(name) : undefined),
  );
}
