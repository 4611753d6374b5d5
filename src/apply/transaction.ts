import { posix } from "node:path";
import { chunks } from "../common/chunks.js";
import { homeAround, homeOf, secretAt, unitKey, unitSourceAt } from "../formats/quadlet/names.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { splitUnitWords } from "../formats/unit-file.js";
import {
  clearPendingRestarts,
  type EditRecord,
  type Generation,
  generationPath,
  type PendingRestarts,
  trimGenerations,
  writeGeneration,
  writePendingRestarts,
} from "../host/generations.js";
import { Journal } from "../host/journal.js";
import { storeObjects, storeOriginal } from "../host/objects.js";
import { MANY } from "../host/probe.js";
import { imagesIn } from "../host/probes/images.js";
import { isRunning, type UnitState, unitNamed } from "../host/probes/units.js";
import { LONG_SECONDS } from "../host/shell.js";
import { sha256 } from "../modules/support/write-file.js";
import type { Forecast } from "../plan/forecast.js";
import type { Plan } from "../plan/plan.js";
import { bytesOf, inUnitFolder } from "../plan/resources/resource.js";
import type { StackState } from "../plan/resources/stack-state.js";
import { addPendingRestarts } from "../plan/services/pending-restarts.js";
import { imagesOf } from "../plan/services/pinned-images.js";
import type { Checkpoint } from "../plan/state.js";
import type { PlannedChange, Step } from "../plan/step.js";
import type { View } from "../plan/view.js";
import { shownId } from "../report/host-log.js";
import { author } from "./checkout.js";
import { nextGeneration, type RunResult } from "./next-generation.js";
import type { HostSession } from "./session.js";

export interface TransactionOptions {
  /** False for `--no-rollback`. */
  readonly rollback: boolean;
  /** Seconds without word from us after which the host undoes the run. */
  readonly lease: number;
  /** Go on where a stop or a start deletes data. */
  readonly allowDataLoss?: boolean;
}

/** To send a file of fewer bytes again is quicker than to have the host start a program that copies it. */
const SMALL_FILE = 4096;

interface Enclosed {
  readonly before?: Script;
  readonly run: Script;
  readonly after?: Script;
}

type LastingChange = PlannedChange & { readonly failed: boolean };

/** Whether a change is worth undoing, or else worth a warning. A new password or image simply stays, and the undo ends a handover by itself. */
function matters({ quiet, action, kind, undo }: PlannedChange): boolean {
  const isNew = undo === undefined && (kind === "password" || (kind === "image" && action !== "delete"));
  return !quiet && !isNew && kind !== "spare";
}

/** One run's changes to one host, which are committed together or undone together. */
export class Transaction {
  readonly journal: Journal;
  private readonly unprotected: LastingChange[] = [];
  /** Some change that cannot be undone has begun. */
  private irreversible = false;
  private commitSent = false;
  private pending: PendingRestarts | undefined;
  private readonly edited: EditRecord[] = [];

  constructor(
    private readonly host: HostSession,
    private readonly stack: StackState,
    readonly options: TransactionOptions,
  ) {
    this.journal = new Journal(`${author()} at ${new Date().toISOString().replace(/\.\d+/, "")}`);
    this.pending = stack.pending;
  }

  /** The changes that have run, and that a rollback would leave in place. */
  get lasting(): readonly LastingChange[] {
    return this.unprotected;
  }

  /** The commit has been sent, so it may have happened even if no answer comes. */
  get committing(): boolean {
    return this.commitSent;
  }

  /** A rollback is wanted for this change, whether or not one is possible. */
  protects({ role, removal }: PlannedChange): boolean {
    return removal === true || (this.options.rollback && role?.rollback !== false);
  }

  private lasts(change: PlannedChange): boolean {
    const undoable = change.on === undefined && (change.undo !== undefined || change.kind === "service");
    return matters(change) && !(undoable && this.protects(change));
  }

  /**
   * What must be on the host's disk before `batch` runs. It has the present state of every service that the rest of the
   * plan restarts, since one of those could pick up the batch's changes by itself before its turn.
   */
  async prepare(batch: readonly Step[], plan: Plan, forecast?: Forecast): Promise<Script | undefined> {
    const { journal, pending: before } = this;
    this.pending = addPendingRestarts(before, batch, (change) => this.lasts(change), plan);
    const owing =
      this.pending && this.pending !== before
        ? sh`(${writePendingRestarts(this.stack.name, this.pending)})`
        : undefined;
    if (!batch.some(({ changes }) => changes.some((change) => matters(change) && !this.lasts(change)))) return owing;

    const units = [...plan.steps.flatMap((step) => step.changes), ...(forecast?.operations ?? [])]
      .filter((change) => change.kind === "service" && !change.undo && change.on === undefined && this.protects(change))
      .map(({ id }) => id)
      .filter((unit) => !journal.knows(unit));
    const { states, containers } = await this.host.read((view) => {
      const found = withDependents(units, view);
      const quadlets = [...found].filter(
        ([, state]) => isRunning(state) && /\.(container|kube)$/.test(state.SourcePath),
      );
      const homes = new Set(quadlets.map(([unit]) => homeOf(unit)));
      return {
        states: found,
        containers: view.seeAll([...homes].map((home) => imagesIn(home))).flatMap(({ uses }) => uses),
      };
    });
    return lines(
      journal.open(),
      journal.remember(new Map([...states].filter(([unit]) => !journal.knows(unit))), (unit) =>
        imagesOf(unit, containers),
      ),
      owing,
    );
  }

  /** How one change runs within the transaction: what must be on the host's disk before it, its script, and what follows it. */
  enclose(change: PlannedChange): Enclosed {
    const { before, ...rest } = this.withEntry(change);
    return { ...rest, before: before && lines(before, this.journal.sync()) };
  }

  /** What must be on the disk before some plain writes run as one. Their undo starts with `tidy`. */
  encloseAll(changes: readonly PlannedChange[], tidy: Script | undefined): Script | undefined {
    const last = changes.findLast((change) => this.protects(change));
    const parts = changes.map((change) => this.withEntry(change, change === last ? tidy : undefined).before);
    return parts.some(Boolean) ? lines(...parts, this.journal.sync()) : undefined;
  }

  private withEntry(change: PlannedChange, tidy?: Script): Enclosed {
    const { journal } = this;
    const { action, kind, id, drift, previous, reboots } = change;
    const edit = drift?.sha256 === undefined ? [] : [{ path: id, sha256: drift.sha256 }];
    this.edited.push(...edit);
    this.irreversible ||= this.lasts(change);
    const undo = this.protects(change) && journal.opened ? change.undo : undefined;
    const what = this.host.run.secrets.mask(`${action} ${kind} ${shownId(change)}`);
    const entry = undo && journal.entry(what, undo.keep, lines(tidy, undo.restore), managerOf(change));
    const parts = [
      reboots !== undefined && journal.excuse(reboots.seconds + reboots.delay + 30),
      edit.length > 0 && sh`(${storeObjects(edit)})`,
      previous?.state?.sha256 !== undefined && sh`(${storeOriginal(id, previous.state.sha256, previous.content)})`,
      this.irreversible && journal.markLasting(),
      entry?.write,
      this.protects(change) && kind === "service" && action === "reload" && journal.reloading(id),
    ];
    return {
      before: parts.some(Boolean) ? lines(...parts) : undefined,
      run: (entry && undo.instead?.(entry.kept)) ?? change.run,
      after:
        entry &&
        undo.afterwards &&
        sh`set +e; (set -e; kept="$state/journal"/${entry.kept}; ${undo.afterwards}) 2> /dev/null; exit 0`,
    };
  }

  /** A change that has `failed` may still have done a part of its work. */
  ran(change: PlannedChange, failed = false): void {
    if (!this.lasts(change) || (failed && change.waits)) return;
    this.irreversible = true;
    this.unprotected.push({ ...change, failed });
  }

  /** Makes the run's result the stack's newest generation. A run with no changes only brings the record up to date. */
  async commit(result: RunResult): Promise<void> {
    const { host, journal } = this;
    const { latest, name: stack } = this.stack;
    const generation = await nextGeneration(host, this.stack, result, this.edited);
    const ending = generation ? this.record(generation, result.resources) : journal.close();
    if (!ending && !this.pending) return;
    host.log.doing("committing");
    this.commitSent = true;
    const script = lines(ending, this.pending && clearPendingRestarts(stack), generation && trimGenerations(stack));
    await (await host.shell()).run("record the new generation", { script, seconds: LONG_SECONDS });
    journal.abandon();
    host.log.note({ generation: (generation ?? latest)?.number });
  }

  /** Keeps the changes of a command that has left the stack's files as they are, and so makes no generation. */
  async close(): Promise<void> {
    const script = this.journal.close();
    this.commitSent = true;
    if (script) await (await this.host.shell()).run("close the journal", { script });
    this.journal.abandon();
  }

  private record(generation: Generation, { declared, changed }: Checkpoint["resources"]): Script {
    const secrets = new Map(
      generation.files
        .filter(({ path }) => secretAt(path) && declared.has(path))
        .map(({ path, sha256 }) => [sha256, bytesOf(declared.get(path)?.content ?? "")]),
    );
    const written = generation.files.filter(({ path }) => changed.has(path) && !secretAt(path));
    const texts = written.flatMap(({ path, sha256: hash }) => {
      const content = declared.get(path)?.content;
      const isSmall = (typeof content === "string" || Buffer.isBuffer(content)) && content.length < SMALL_FILE;
      // A service may have rewritten the file since.
      return isSmall && sha256(content) === hash ? [[hash, bytesOf(content)] as const] : [];
    });
    // A rename is durable only once its folder is.
    const folders = new Set([...changed.keys()].map((path) => posix.dirname(path)));
    const write = lines(
      ...chunks([...folders], MANY).map((some) => sh`sync -- ${some} 2> /dev/null || true`),
      sh`(${writeGeneration(generation, secrets, new Map(texts))})`,
    );
    const amends = generation.number === this.stack.latest?.number;
    return amends ? lines(write, this.journal.close()) : this.journal.commit(generationPath(generation), write);
  }
}

/** The home of the manager that must be up, and read its units again, when a change is undone. */
function managerOf({ kind, id }: PlannedChange): string | undefined {
  if (kind === "directory" && inUnitFolder(id)) return homeAround(id);
  return kind === "service" || kind === "network" || kind === "hold"
    ? homeOf(id)
    : (unitSourceAt(id) ?? secretAt(id))?.home;
}

/** The states of some units, and of the services that systemd stops or restarts along with them. */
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
