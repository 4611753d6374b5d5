import type { Value, ValueMap } from "../common/value.js";
import type { Connection } from "../fleet/connection.js";
import { Throttles } from "../fleet/throttle.js";
import type { Query } from "../host/probe.js";
import { moduleFor } from "../modules/index.js";
import { mayInclude, tasksOf } from "../project/all-tasks.js";
import type { Inventory, InventoryHost, Play, Project, Role, Task } from "../project/model.js";
import { RoleFiles } from "../project/role-files.js";
import type { JsonSchema } from "../project/schema.js";
import type { Secrets } from "../template/secrets.js";
import { SshConfig } from "../transport/ssh-config.js";
import { Controller } from "./controller.js";
import type { Selection } from "./selection.js";

/** Each loses to the inventory's variable. */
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

export interface Exporter {
  readonly role: Role;
  readonly play: Play;
}

/** What all hosts of one run share. */
export class RunContext {
  readonly secrets: Secrets;
  readonly sshConfig = new SshConfig();
  /** Some variables came from a host, though there is no connection. */
  givenFacts = false;
  /** This machine, as sandbox hosts see it. They have no route out, and a rehearsal still needs `default_ipv4`. */
  sandboxGateway: string | undefined;
  readonly files: RoleFiles;
  /** The queries for the facts that the tasks are known to read, which join each host's first look. */
  readonly factQueries = new Map<string, Query>();
  /** The variables that some role's schema marks secret. */
  readonly secretNames = new Set<string>();
  /** Values that beat every variable, by host: a sandbox's address, or the facts given to `render`. */
  readonly overrides = new Map<string, ValueMap>();
  readonly controller = new Controller();
  readonly throttles = new Throttles();
  /** The project's, as `add_host` and `group_by` have left it in earlier plays. */
  inventory: Inventory;
  groups: ValueMap = {};
  /** Validation has met a task that may write files on the controller. */
  writesOnController = false;
  /** A plan could not tell what one of those tasks will do. */
  regroupingUnsure = false;
  private readonly schemas = new Map<Play, Map<string, JsonSchema>>();
  private readonly setters = new Map<Play, Map<string, Task>>();
  private readonly members = new Map<Play, Set<string>>();
  private readonly hosts = new Map<string, HostInfo>();

  constructor(
    readonly project: Project,
    readonly selection: Selection,
    readonly login: LoginOptions,
  ) {
    this.secrets = project.vault.secrets;
    this.secrets.hide([login.password ?? null, login.becomePassword ?? null]);
    this.files = new RoleFiles(project.sources);
    this.inventory = project.inventory;
    this.setInventory(project.inventory);
    for (const play of project.plays) {
      const properties = play.roles.flatMap((role) => Object.entries(role.schema?.schema.properties ?? {}));
      for (const [name, schema] of properties) if (schema.secret) this.secretNames.add(name);
      this.schemas.set(play, new Map(properties));
      this.setters.set(play, settersOf(play));
      this.members.set(play, new Set(play.hosts));
    }
  }

  setInventory(inventory: Inventory): void {
    this.inventory = inventory;
    this.groups = Object.fromEntries([...inventory.groups].map(([name, hosts]) => [name, hosts as Value]));
  }

  schemaOf(name: string, play: Play | undefined): JsonSchema | undefined {
    return play && this.schemas.get(play)?.get(name);
  }

  /** The variables that a play's tasks set as they run. */
  settersIn(play: Play): ReadonlyMap<string, Task> {
    return this.setters.get(play) ?? new Map();
  }

  host(name: string): HostInfo {
    const known = this.hosts.get(name);
    if (known) return known;
    const plays = this.project.plays.filter((play) => this.members.get(play)?.has(name));
    const info = new HostInfo(this.project.inventory.hosts.get(name) ?? this.project.inventory.unlisted(name), plays);
    this.hosts.set(name, info);
    return info;
  }
}

/** A host of the inventory, and the plays that have it. */
export class HostInfo {
  readonly connections = new Map<Play | undefined, Connection>();
  /** The names of files and delegates that the project gives it with no word from any host. */
  readonly named = new Set<string>();
  /** What its first play is sure to ask, which joins the first look. */
  questions: readonly Query[] = [];
  private readonly exporters = new Map<Play | undefined, Map<string, Exporter>>();

  constructor(
    /** Only `add_host` and `group_by` change these two. */
    public inventory: InventoryHost,
    public plays: readonly Play[],
  ) {}

  get name(): string {
    return this.inventory.name;
  }

  /** The facts that can be read in a play: its own roles' and those of the plays before. Outside any play, all. */
  exportersIn(current: Play | undefined): ReadonlyMap<string, Exporter> {
    const known = this.exporters.get(current);
    if (known) return known;
    const plays = current ? this.plays.slice(0, this.plays.indexOf(current) + 1) : this.plays;
    const found = new Map(
      plays.flatMap((play) =>
        play.roles.flatMap((role) => [...role.exports.keys()].map((fact) => [fact, { role, play }] as const)),
      ),
    );
    this.exporters.set(current, found);
    return found;
  }
}

/** The variables that a task sets, as far as they can be told before it is evaluated. */
export function setBy(task: Task): string[] {
  const written = Object.fromEntries(
    [...task.action.args.entries].map(([key, { value }]) => [key, typeof value === "object" ? undefined : value]),
  );
  return [
    ...(task.register === undefined ? [] : [task.register]),
    ...(moduleFor(task.action.schema)?.defines?.(written) ?? []),
    ...mayInclude(task)
      .flatMap(({ vars, roles }) => [...(vars?.keys() ?? []), ...roles.flatMap(({ role }) => [...role.exports.keys()])])
      // These are needed before any task runs.
      .filter((name) => !/^(ansible|tsdeploy)_/.test(name)),
  ];
}

function settersOf(play: Play): Map<string, Task> {
  return new Map(tasksOf(play).flatMap((task) => setBy(task).map((name) => [name, task] as const)));
}
