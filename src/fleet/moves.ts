import { commit } from "../apply/commit.js";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { bareName } from "../formats/quadlet/names.js";
import { serviceDefinedBy } from "../plan/resources/resource.js";
import type { Fleet } from "./fleet.js";

/** A service that a host has given up in this run, and the other hosts that may run it from now on. */
interface Move {
  readonly unit: string;
  /** Its file is gone from the host. Otherwise it was only stopped. */
  readonly removed: boolean;
  readonly heirs: readonly HostRun[];
}

const hasUnit = (keys: Iterable<string>, unit: string): boolean => [...keys].some((key) => bareName(key) === unit);

/** The hosts whose commit waits for other hosts, so that a service which moves cannot end up on none of them. */
export class Moves {
  private readonly held = new Map<HostRun, readonly Move[]>();

  constructor(private readonly fleet: Fleet) {}

  /** Commits a host that has passed all of its plays, unless it has stopped a service that another host has yet to run. */
  async finish(host: HostRun): Promise<void> {
    const moves = this.movesOf(host).filter(
      (move) => !move.heirs.some((heir) => heir.state.committed && this.runs(heir, move.unit)),
    );
    if (moves.length > 0) return void this.held.set(host, moves);
    await commit(host);
    this.fleet.end(host);
  }

  holds(name: string): boolean {
    return this.held.has(this.fleet.host(name));
  }

  /** After the last play: rolls back each host whose service has found no other host, and commits the rest. */
  async conclude(): Promise<void> {
    const { fleet, held } = this;
    // A host that is rolled back may itself have been another service's new host.
    for (let lost = this.stranded(); lost.size > 0; lost = this.stranded()) {
      for (const host of lost.keys()) held.delete(host);
      await fleet.each(
        [...lost.keys()].map(({ info }) => info.name),
        (host) => Promise.reject(lost.get(host)),
      );
    }
    await fleet.each(
      [...held.keys()].map(({ info }) => info.name),
      async (host) => {
        await commit(host);
        fleet.end(host);
      },
    );
  }

  private stranded(): Map<HostRun, Problem> {
    const lost = new Map<HostRun, Problem>();
    for (const [host, moves] of this.held) {
      for (const { unit, removed, heirs } of moves.filter(
        (move) => !move.heirs.some((heir) => this.runs(heir, move.unit)),
      )) {
        const wanted = ({ state }: HostRun): boolean =>
          [...state.checkpoint.services.desired].some(
            ([key, { state }]) => bareName(key) === unit && state === "started",
          );
        const failed = heirs.filter(
          (heir) => (heir.log.failure || heir.unplayed.length > 0) && (removed || wanted(heir)),
        );
        const names = failed.map(({ info }) => info.name).join(", ");
        if (failed.length > 0)
          lost.set(
            host,
            new Problem("move-failed", `${unit} was to move to ${names}, where it is not running, so it stays here`),
          );
      }
    }
    return lost;
  }

  private movesOf(host: HostRun): Move[] {
    const { fleet } = this;
    const { verified, checkpoint } = host.state;
    const stopped = host.log.changes.filter(
      ({ action, kind, id, delegate }) => action === "stop" && kind === "service" && !delegate && !this.runs(host, id),
    );
    const gone = [...checkpoint.resources.declared.values()].flatMap(
      (file) => (file.content === null && serviceDefinedBy(file)) || [],
    );
    return stopped.flatMap(({ id: unit }) => {
      const heirs = fleet.names.filter(
        (name) => name !== host.info.name && fleet.validation.unitsOf(name).includes(unit),
      );
      return heirs.length > 0
        ? { unit, removed: hasUnit(gone, unit) || !hasUnit(verified.units.keys(), unit), heirs: heirs.map(fleet.host) }
        : [];
    });
  }

  /** Whether a host runs a service when the run is over, as things stand. */
  private runs({ log, state }: HostRun, unit: string): boolean {
    const intact = log.status === "rolled_back" || state.checkpoint.services.startedAt.size === 0;
    const before = (intact && state.stack?.latest?.services) || [];
    const running = log.failure
      ? before.filter((each) => each.running).map((each) => each.unit)
      : [...state.verified.units].filter(([, up]) => up).map(([key]) => key);
    return hasUnit(running, unit);
  }
}
