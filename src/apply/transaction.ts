import { posix } from "node:path";
import { homeOf, secretAt, unitKey, unitSourceAt } from "../formats/quadlet/names.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { splitUnitWords } from "../formats/unit-file.js";
import {
  clearPendingRestarts,
  type EditRecord,
  type Generation,
  generationPath,
  type ManagedResources,
  type PendingRestarts,
  storeObjects,
  trimGenerations,
  writeGeneration,
  writePendingRestarts,
} from "../host/generations.js";
import { Journal } from "../host/journal.js";
import { type UnitState, unitNamed } from "../host/probes/units.js";
import { LONG_SECONDS } from "../host/shell.js";
import { addOwed } from "../plan/pending-restarts.js";
import { textOf } from "../plan/resources/ledger.js";
import type { StackState } from "../plan/resources/stack-state.js";
import type { Progress } from "../plan/state.js";
import type { PlannedChange, Step } from "../plan/step.js";
import { View } from "../plan/view.js";
import { shownId } from "../report/host-log.js";
import { author, commitOf } from "./author.js";
import type { HostRun } from "./host-run.js";

/** These stay after a rollback, and are no trace of the run worth a word. */
const HARMLESS = ["password", "image"];

/** One run's changes to one host, which are committed together or undone together. */
export class Transaction {
  readonly journal: Journal;
  /** The changes that have run, and that a rollback would leave in place. */
  readonly lasting: PlannedChange[] = [];
  /** The commit has been sent, so it may have happened even if no answer comes. */
  committing = false;
  private owed: PendingRestarts | undefined;
  private readonly edited: EditRecord[] = [];

  constructor(
    private readonly host: HostRun,
    private readonly memory: StackState,
    /** False for `--no-rollback`. */
    readonly rollback: boolean,
    readonly lease: number,
  ) {
    this.journal = new Journal(`${author()} at ${new Date().toISOString().replace(/\.\d+/, "")}`);
    this.owed = memory.owed;
  }

  /** A rollback is wanted for this change, whether or not one is possible. */
  protects({ role, removal }: PlannedChange): boolean {
    return removal === true || (this.rollback && role?.rollback !== false);
  }

  private lasts(change: PlannedChange): boolean {
    return (
      !change.quiet &&
      !HARMLESS.includes(change.kind) &&
      !(this.protects(change) && change.on === undefined && (change.undo || change.kind === "service"))
    );
  }

  /**
   * What must be on the host's disk before `batch` runs. `ahead` is all that is planned for the
   * play: a service that will restart for these changes could pick them up by itself before that.
   */
  async prepare(batch: readonly Step[], ahead: readonly Step[], end: Progress): Promise<Script | undefined> {
    const changes = batch.flatMap((step) => step.changes);
    const before = this.owed;
    this.owed = addOwed(before, batch, (change) => this.lasts(change), end);
    const owing =
      this.owed && this.owed !== before ? sh`(${writePendingRestarts(this.memory.stack, this.owed)})` : undefined;
    if (!changes.some((change) => !change.quiet && !HARMLESS.includes(change.kind) && !this.lasts(change)))
      return owing;

    const planned = ahead
      .flatMap((step) => step.changes)
      .filter(
        (change) => change.kind === "service" && !change.undo && change.on === undefined && this.protects(change),
      );
    const units = planned.map(({ id }) => id).filter((unit) => !this.journal.knows(unit));
    const { value: states } = await this.host.observe(({ view }) =>
      withDependents(units, new View(this.host.observations, undefined, view.needs)),
    );
    return lines(
      this.journal.open(),
      this.journal.remember(new Map([...states].filter(([unit]) => !this.journal.knows(unit)))),
      owing,
    );
  }

  /** What must be on the host's disk just before one change runs. */
  writeAhead(change: PlannedChange): Script | undefined {
    const { action, kind, id, undo, drift } = change;
    const edit = drift?.sha256 === undefined ? [] : [{ path: id, sha256: drift.sha256 }];
    this.edited.push(...edit);
    const what = this.host.run.secrets.mask(`${action} ${kind} ${shownId(change)}`);
    const parts = [
      change.reboots !== undefined && this.journal.excuse(change.reboots.seconds + change.reboots.delay + 30),
      edit.length > 0 && sh`(${storeObjects(edit)})`,
      this.protects(change) && undo && this.journal.entry(what, undo.keep, undo.restore, managerOf(change)),
      this.protects(change) && kind === "service" && action === "reload" && this.journal.reloading(id),
    ];
    return parts.some(Boolean) ? lines(...parts) : undefined;
  }

  ran(change: PlannedChange): void {
    if (this.lasts(change)) this.lasting.push(change);
  }

  /** Makes the run's result the stack's newest generation. A run with no changes only brings the record up to date. */
  async commit(holdings: ManagedResources, restores?: number): Promise<void> {
    const { host, journal } = this;
    const { latest, stack } = this.memory;
    const generation = await this.nextGeneration(holdings, restores);
    const ending = generation ? this.record(generation) : journal.close();
    if (!ending && !this.owed) return;
    host.log.doing("committing");
    this.committing = true;
    const script = lines(ending, this.owed && clearPendingRestarts(stack), generation && trimGenerations(stack));
    await (await host.shell()).run("record the new generation", { script, seconds: LONG_SECONDS });
    journal.opened = false;
    host.log.extra.generation = (generation ?? latest)?.number;
  }

  /** Undefined if the record is right as it stands. */
  private async nextGeneration(
    holdings: ManagedResources,
    restores: number | undefined,
  ): Promise<Generation | undefined> {
    const { latest, stack, owed } = this.memory;
    const changes = this.host.log.changes
      .filter(({ action, delegate }) => action !== "recover" && delegate === undefined)
      .map(({ action, kind, id, task, home }) => ({
        action,
        kind,
        id: kind === "service" ? unitKey(home ?? "", id) : id,
        task,
      }));
    if (changes.length === 0) {
      if (!latest && holdings.files.length + holdings.services.length === 0) return undefined;
      if (latest && JSON.stringify({ ...latest, ...holdings }) === JSON.stringify(latest)) return undefined;
      // Files that an unfinished run changed are news to the history, though not to the host.
      if (latest && !owed) return { ...latest, ...holdings };
    }
    const edited = [...new Map([...(owed?.edited ?? []), ...this.edited].map((each) => [each.sha256, each])).values()];
    const commit = await commitOf(this.host.run.project);
    return {
      stack,
      number: (latest?.number ?? 0) + 1,
      time: new Date().toISOString(),
      who: author(),
      commit,
      restores,
      changes,
      edited,
      ...holdings,
    };
  }

  private record(generation: Generation): Script {
    const { files } = this.host.progress.ledger;
    const secrets = new Map(
      generation.files
        .filter(({ path }) => secretAt(path) && files.has(path))
        .map(({ path, sha256 }) => [sha256, Buffer.from(textOf(files.get(path)?.content ?? ""))]),
    );
    // A rename is durable only once its folder is.
    const folders = new Set([...this.host.progress.ledger.changed.keys()].map((path) => posix.dirname(path)));
    const write = lines(
      folders.size > 0 && sh`sync -- ${[...folders]} 2> /dev/null || true`,
      sh`(${writeGeneration(generation, secrets)})`,
    );
    const amends = generation.number === this.memory.latest?.number;
    return amends ? lines(write, this.journal.close()) : this.journal.commit(generationPath(generation), write);
  }
}

/** The home of the manager that must be up, and read its units again, when a change is undone. */
function managerOf({ kind, id }: PlannedChange): string | undefined {
  return kind === "service" || kind === "network" ? homeOf(id) : (unitSourceAt(id) ?? secretAt(id))?.home;
}

/** Stopping or restarting a unit takes along the services that need it. */
function withDependents(units: readonly string[], view: View): Map<string, UnitState> {
  const states = new Map<string, UnitState>();
  for (let next = units; next.length > 0; ) {
    view.ask(next.map((unit) => unitNamed(unit)));
    const found = next.map((unit) => [unit, view.see(unitNamed(unit))] as const);
    for (const [unit, state] of found) states.set(unit, state);
    const dependents = found.flatMap(([unit, { RequiredBy, BoundBy, ConsistsOf }]) =>
      splitUnitWords(`${RequiredBy} ${BoundBy} ${ConsistsOf}`).map((name) => unitKey(homeOf(unit), name)),
    );
    next = [...new Set(dependents)].filter((unit) => unit.endsWith(".service") && !states.has(unit));
  }
  return states;
}
