import type { ValueMap } from "../common/value.js";
import type { Module } from "../modules/module.js";
import { mayInclude, tasksOf } from "../project/all-tasks.js";
import type { Action, Play, Project, Task } from "../project/model.js";
import type { JsonSchema } from "../project/schema.js";
import type { Secrets } from "../template/secrets.js";
import type { Controller } from "./controller.js";
import { RunInventory } from "./run-inventory.js";
import type { Selection } from "./selection.js";

/** Login defaults from the command line. Inventory variables override them. */
export interface LoginOptions {
  /** Who signs in. */
  readonly user?: string;
  readonly privateKey?: string;
  readonly password?: string;
  /** For sudo. */
  readonly becomePassword?: string;
  /** What `ansible_verbosity` is. */
  readonly verbosity?: number;
}

/** What all hosts of one run share. The controller and the modules are handed in, so that the planner imports no I/O. */
export class RunContext {
  readonly secrets: Secrets;
  readonly inventory: RunInventory;
  private readonly secretNames = new Set<string>();
  private readonly overrides = new Map<string, ValueMap>();
  private readonly schemas = new Map<Play, Map<string, JsonSchema>>();
  private readonly setters = new Map<Play, Map<string, Task>>();
  private readonly namesSet = new Map<Action, readonly string[]>();
  private factsGiven = false;
  private gateway: string | undefined;

  constructor(
    readonly project: Project,
    readonly selection: Selection,
    readonly login: LoginOptions,
    readonly controller: Controller,
    /** The module that runs actions with this schema. A directive such as `include_tasks` has none. */
    readonly moduleFor: (schema: string) => Module<unknown> | undefined,
  ) {
    this.secrets = project.vault.secrets;
    this.secrets.hide([login.password ?? null, login.becomePassword ?? null]);
    this.inventory = new RunInventory(project, selection);
    for (const play of project.plays) {
      const properties = play.roles.flatMap((role) => Object.entries(role.schema?.schema.properties ?? {}));
      for (const [name, schema] of properties) if (schema.secret) this.secretNames.add(name);
      this.schemas.set(play, new Map(properties));
      this.setters.set(play, new Map(tasksOf(play).flatMap((task) => this.setBy(task).map((name) => [name, task]))));
    }
  }

  schemaOf(name: string, play: Play | undefined): JsonSchema | undefined {
    return play && this.schemas.get(play)?.get(name);
  }

  /** Whether some role's schema marks the variable as secret. */
  isSecret(name: string): boolean {
    return this.secretNames.has(name);
  }

  /** The variables that a play's tasks set as they run. */
  settersIn(play: Play): ReadonlyMap<string, Task> {
    return this.setters.get(play) ?? new Map();
  }

  /** The variables that a task sets, as far as they can be told before it is evaluated. */
  setBy(task: Task): readonly string[] {
    const known = this.namesSet.get(task.action);
    if (known) return known;
    const { args, schema } = task.action;
    const written = [...args.entries].map(([key, { value }]) => [key, typeof value === "object" ? undefined : value]);
    const names = [
      ...(task.register === undefined ? [] : [task.register]),
      ...(this.moduleFor(schema)?.defines?.(Object.fromEntries(written)) ?? []),
      ...mayInclude(task)
        .flatMap(({ vars, roles }) => [
          ...(vars?.keys() ?? []),
          ...roles.flatMap(({ role }) => [...role.exports.keys()]),
        ])
        // Connection variables and our own settings are needed before any task runs.
        .filter((name) => !/^(ansible|tsdeploy)_/.test(name)),
    ];
    this.namesSet.set(task.action, names);
    return names;
  }

  /** The values that beat all of a host's variables: its address in a sandbox, or the facts given to `render`. */
  overridesFor(host: string): ValueMap | undefined {
    return this.overrides.get(host);
  }

  /** Some variables came from a host, though there is no connection. */
  get hasGivenFacts(): boolean {
    return this.factsGiven;
  }

  giveFacts(facts: ReadonlyMap<string, ValueMap>): void {
    this.factsGiven = true;
    for (const [host, values] of facts) this.overrides.set(host, values);
  }

  /** This machine, as sandbox hosts see it. They have no route out, so it stands in for the gateway of `default_ipv4`. */
  get sandboxGateway(): string | undefined {
    return this.gateway;
  }

  placeInSandbox(host: string, address: string, gateway: string): void {
    this.gateway = gateway;
    this.overrides.set(host, { ansible_host: address, ansible_port: 22 });
  }
}
