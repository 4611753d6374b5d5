import { Problem } from "../common/diagnostic.js";
import type { Value } from "../common/value.js";
import type { Connection } from "../fleet/connection.js";
import type { ShellFactory } from "../fleet/shell-factory.js";
import { sh } from "../formats/shell.js";
import { Observations } from "../host/observations.js";
import type { Prediction } from "../host/probe.js";
import type { Shell } from "../host/shell.js";
import type { Verified } from "../plan/managed.js";
import { type Subject, Walk } from "../plan/planner.js";
import type { StackState } from "../plan/resources/stack-state.js";
import { Progress } from "../plan/state.js";
import { NOT_YET_SEEN } from "../plan/view.js";
import type { Play } from "../project/model.js";
import { HostLog } from "../report/host-log.js";
import type { HostReport, RunEvent } from "../report/report.js";
import type { Prompter } from "../transport/transport.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";
import type { BatchHosts } from "../variables/variables.js";
import { Delegate, type SharedHost } from "./shared-host.js";
import type { Transaction } from "./transaction.js";

export interface Look {
  readonly play?: Play;
  /** Where to start. The default is where the run stands. */
  readonly from?: Progress;
  readonly surveying?: boolean;
}

/** One host during a run: its connection, what has been seen of it, and how far it has got. */
export class HostRun implements Subject {
  /** Known once it is connected. */
  login = "";
  route: Connection | undefined;
  progress = new Progress();
  readonly observations = new Observations();
  readonly peerAnswers = new Map<string, Value | undefined | Problem>();
  readonly log: HostLog;
  /** The plays that `progress` has been through, or is in. */
  readonly played = new Set<Play>();
  readonly verified: Verified = { units: new Map(), checks: [] };
  memory: StackState | undefined;
  /** Open from when the lock is taken until the run is committed or undone. */
  transaction: Transaction | undefined;
  /** It has committed its last play. */
  finished = false;
  signal: AbortSignal | undefined;
  /** Gives a reason, if there is one elsewhere, why this host must not go on. */
  veto: (() => Problem | undefined) | undefined;
  batchHosts: BatchHosts | undefined;
  planning = false;
  private readonly delegates = new Map<string, Delegate>();
  /** How many batches other hosts had delegated to this one at the last look. */
  private visits = 0;
  /** Those of the shells that a reboot has ended. */
  private earlierTrips = 0;
  private opening: Promise<Shell> | undefined;
  private opened: Shell | undefined;

  constructor(
    readonly run: RunContext,
    readonly host: HostInfo,
    private readonly connection: () => Promise<Connection>,
    private readonly shells: ShellFactory,
    private readonly remote: (host: HostInfo, play?: Play) => SharedHost,
    emit: (event: RunEvent) => void,
  ) {
    this.log = new HostLog(host.name, run.secrets, emit);
  }

  get shellUser(): string | undefined {
    return this.opened?.user;
  }

  get prompter(): Prompter | undefined {
    return this.shells.options.prompter;
  }

  /** The run's shell, which connects on first use. */
  shell(): Promise<Shell> {
    this.opening ??= this.connect().then((shell) => {
      this.opened = shell;
      return shell;
    });
    return this.opening;
  }

  /** A shell over a new connection. */
  async connect(): Promise<Shell> {
    const connection = await this.connection();
    const { user } = connection;
    [this.login, this.route] = [user, connection];
    if (this.host.plays.length > 0 || user === "root") return this.shells.open(connection, connection.sudo);
    // With no play to say whether root is needed, it is used if it can be had.
    const shell = await this.shells.open(connection, true);
    try {
      await shell.request([{ script: sh`:` }]);
      return shell;
    } catch (error) {
      if (error instanceof Problem && error.code === "become") return this.shells.open(connection, false);
      throw error;
    }
  }

  /** Goes on with another shell, after a reboot. */
  adopt(shell: Shell): void {
    this.earlierTrips += this.opened?.roundTrips ?? 0;
    this.opened?.close();
    [this.opened, this.opening] = [shell, Promise.resolve(shell)];
  }

  delegate(host: HostInfo, sudo: boolean, play: Play | undefined): Delegate {
    const key = `${sudo} ${host.name}`;
    const delegate = this.delegates.get(key) ?? new Delegate(this.remote(host, play), sudo);
    this.delegates.set(key, delegate);
    return delegate;
  }

  /** Changes have run, here or on a delegate, so everything is looked at again. */
  changed(predicted: readonly Prediction[]): void {
    for (const { observations } of [this, ...this.delegates.values()]) observations.forget(predicted);
    this.progress.caughtUp();
  }

  /** Forgets what it has seen, if another host has delegated a change to it since. */
  invalidateAfterDelegation(): boolean {
    if (this.asRemote.changes === this.visits) return false;
    this.visits = this.asRemote.changes;
    this.observations.forget();
    return true;
  }

  /** This host as others delegate to it. */
  get asRemote(): SharedHost {
    return this.remote(this.host);
  }

  /** Called at each point where the run can stop and be undone. */
  stopIfAsked(): void {
    const reason = this.signal?.aborted ? new Problem("interrupted", "the run was interrupted") : this.veto?.();
    if (reason) throw reason;
  }

  /**
   * Runs `look` on a copy of the progress, asks the host all that it lacked in one round trip, and
   * starts over, until it lacks nothing. Only that last pass counts, errors included.
   */
  async observe<T>(look: (walk: Walk) => T, { play, from, surveying }: Look = {}): Promise<{ value: T; walk: Walk }> {
    await this.shell();
    for (;;) {
      const walk = new Walk(this, play, (from ?? this.progress).clone(), surveying);
      try {
        const value = look(walk);
        if (walk.view.needs.size === 0) return { value, walk };
      } catch (error) {
        if (walk.view.needs.size === 0 || (error !== NOT_YET_SEEN && !(error instanceof Problem))) throw error;
      }
      const needs = [...walk.view.needs.values()];
      const asking = [...new Set(needs.map(({ delegate }) => delegate))].map(async (delegate) =>
        (delegate ?? this).observations.fetch(
          delegate ?? this,
          needs.filter((need) => need.delegate === delegate),
        ),
      );
      await Promise.all(asking);
    }
  }

  close(): void {
    this.opened?.close();
  }

  report(): HostReport {
    const { orphans } = this.progress.ledger;
    if (orphans.length > 0) this.log.extra.orphans = orphans;
    return this.log.report(this.progress.exported, this.earlierTrips + (this.opened?.roundTrips ?? 0));
  }
}
