import { Problem } from "../common/diagnostic.js";
import type { Protected } from "../common/protected.js";
import type { Value, ValueMap } from "../common/value.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Inventory, InventoryHost, Layer, Play, Project, Role } from "../project/model.js";
import type { Selection } from "./selection.js";

export interface Exporter {
  readonly role: Role;
  readonly play: Play;
}

/** What `add_host` or `group_by` has asked for. Other hosts see it when the play is over. */
export interface GroupChange {
  readonly host: string;
  readonly groups: readonly string[];
  readonly vars?: Layer;
  /** Whether it happens, or which groups it is about, is not known yet. */
  readonly unsure?: boolean;
}

class RunHost {
  private readonly exporters = new Map<Play | undefined, Map<string, Exporter>>();

  constructor(
    readonly name: string,
    public inventory: InventoryHost,
    public plays: readonly Play[],
  ) {}

  /** The facts that can be read in a play: those of its own roles and of the plays before. With no play, all of them. */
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

  regroup(inventory: InventoryHost, plays = this.plays): void {
    [this.inventory, this.plays] = [inventory, plays];
  }
}

/** A host of the inventory, and the plays that have it. */
export type HostInfo = Omit<Protected<RunHost>, "regroup">;

/** The project's inventory, as `add_host` and `group_by` have left it in earlier plays. */
export class RunInventory {
  private inventory: Inventory;
  private groupLists: ValueMap | undefined;
  private incomplete = false;
  private readonly hosts = new Map<string, RunHost>();
  private readonly members: ReadonlyMap<Play, ReadonlySet<string>>;

  constructor(
    private readonly project: Project,
    private readonly selection: Selection,
  ) {
    this.inventory = project.inventory;
    this.members = new Map(project.plays.map((play) => [play, new Set(play.hosts)]));
  }

  get current(): Inventory {
    return this.inventory;
  }

  /** The value of the variable `groups`. */
  get groups(): ValueMap {
    this.groupLists ??= Object.fromEntries([...this.inventory.groups].map(([name, hosts]) => [name, hosts as Value]));
    return this.groupLists;
  }

  /** A plan could not tell what some `add_host` or `group_by` will do. */
  get unsure(): boolean {
    return this.incomplete;
  }

  host(name: string): HostInfo {
    return this.runHost(name);
  }

  matching(pattern: string): string[] {
    return selectHosts(pattern, this.inventory).hosts;
  }

  /** Gives effect to what a play has asked for. It returns the hosts that are new to the run. */
  regroup(after: Play, changes: readonly GroupChange[]): HostInfo[] {
    const sure = changes.filter(({ unsure }) => !unsure);
    this.incomplete ||= sure.length < changes.length;
    if (sure.length === 0) return [];
    const [hosts, groups] = [new Map(this.inventory.hosts), new Map(this.inventory.groups)];
    for (const { host: name, groups: more, vars } of sure) {
      const host = this.runHost(name);
      host.regroup(this.inventory.extend(host.inventory, more, vars));
      hosts.set(name, host.inventory);
      for (const group of ["all", ...host.inventory.groups])
        groups.set(group, [...new Set([...(groups.get(group) ?? []), name])]);
    }
    [this.inventory, this.groupLists] = [{ ...this.inventory, hosts, groups }, undefined];

    const { plays } = this.project;
    const later = plays.slice(plays.indexOf(after) + 1).map((play) => ({ play, members: this.matching(play.pattern) }));
    return [...new Set(sure.map(({ host }) => host))].flatMap((name) => {
      const host = this.runHost(name);
      const gained = later.find(({ play, members }) => members.includes(name) && !host.plays.includes(play))?.play;
      if (!gained || !this.selection.admits(name, this.inventory)) return [];
      if (host.plays.length > 0) {
        const message = `add_host puts ${name} in the play "${gained.name}", and ${name} was validated without that play`;
        throw new Problem("add-host", message, { hint: "put the host in that group in the inventory" });
      }
      const joined = later.filter(({ play, members }) => members.includes(name) || play.regrouped === "some");
      host.regroup(
        host.inventory,
        joined.map(({ play }) => play),
      );
      this.selection.add(name, host.plays);
      return host;
    });
  }

  private runHost(name: string): RunHost {
    const known = this.hosts.get(name);
    if (known) return known;
    const { inventory, plays } = this.project;
    const own = plays.filter((play) => this.members.get(play)?.has(name));
    const host = new RunHost(name, inventory.hosts.get(name) ?? inventory.unlisted(name), own);
    this.hosts.set(name, host);
    return host;
  }
}
