import { Problem } from "../common/diagnostic.js";
import type { Protected } from "../common/protected.js";
import type { ValueMap } from "../common/value.js";
import { type LookAhead, Observations } from "../host/observations.js";
import type { Prediction, Query } from "../host/probe.js";
import type { Shell } from "../host/shell.js";
import type { PlanInput } from "../plan/input.js";
import { type Attempt, type DelegateId, type Need, View } from "../plan/view.js";
import type { Play } from "../project/model.js";
import { HostLog } from "../report/host-log.js";
import type { ReportedChange, RunEvent } from "../report/report.js";
import type { Prompter } from "../transport/transport.js";
import type { RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import type { Delegate, SharedHost } from "./shared-host.js";

/** What one host's run needs of the fleet around it. */
export interface FleetAccess extends Pick<PlanInput, "loginTo" | "dryRun" | "pull"> {
  /** The changes that a person has confirmed, if one was asked. */
  readonly approved?: readonly ReportedChange[];
  readonly prompter?: Prompter;
  /** Stops the run at its next safe point. */
  readonly signal?: AbortSignal;
  /** A shell over a new connection to this host. */
  connect(): Promise<Shell>;
  directConnection(): ValueMap;
  shared(host: string): SharedHost;
  onEvent(event: RunEvent): void;
}

/** The connection to one host, with what has been seen of it and of its delegates. */
export class HostSession {
  readonly log: Protected<HostLog>;
  protected readonly observations = new Observations();
  private readonly delegates = new Map<string, Delegate>();
  /** The `changeCount` of this host as a delegate, at the last look. */
  private delegatedChanges = 0;
  /** The round trips of the shells that a reboot has ended. */
  private earlierTrips = 0;
  private opening: Promise<Shell> | undefined;
  private opened: Shell | undefined;
  /** Gives a reason, if there is one, why the host must not go on. */
  private veto: (() => Problem | undefined) | undefined;
  private stoppable = true;

  constructor(
    readonly run: RunContext,
    readonly info: HostInfo,
    readonly fleet: FleetAccess,
  ) {
    this.log = new HostLog(info.name, run.secrets, fleet.onEvent);
  }

  get shellUser(): string | undefined {
    return this.opened?.user;
  }

  get roundTrips(): number {
    return this.earlierTrips + (this.opened?.roundTrips ?? 0);
  }

  /** This host as others delegate to it. */
  get shared(): SharedHost {
    return this.fleet.shared(this.info.name);
  }

  /** The run's shell, which connects on first use. */
  shell(): Promise<Shell> {
    this.opening ??= this.connect().then((shell) => {
      this.opened = shell;
      return shell;
    });
    return this.opening;
  }

  connect(): Promise<Shell> {
    return this.fleet.connect();
  }

  /** Goes on with another shell, after a reboot. */
  adopt(shell: Shell): void {
    this.earlierTrips = this.roundTrips;
    this.opened?.close();
    [this.opened, this.opening] = [shell, Promise.resolve(shell)];
  }

  delegate({ host, sudo }: DelegateId, play?: Play): Delegate {
    const delegate = this.delegates.get(`${sudo} ${host}`) ?? this.fleet.shared(host).delegate(sudo, play);
    this.delegates.set(`${sudo} ${host}`, delegate);
    return delegate;
  }

  /** The seconds since the last of some queries was answered. */
  ageOf(queries: readonly Query[]): number {
    const now = performance.now();
    const times = queries
      .map((query) => this.observations.get(query))
      .map((answer) => (answer && "at" in answer && answer.at) || now);
    return (now - Math.max(...times)) / 1000;
  }

  lookAhead(queries: readonly Query[]): LookAhead {
    return this.observations.lookAhead(queries);
  }

  /** Has everything be looked at again, here and on the delegates. `overtaken` is what changes have just predicted. */
  invalidate(overtaken: readonly Prediction[] = []): void {
    this.observations.forget(overtaken);
    for (const { observations } of this.delegates.values()) observations.forget(overtaken);
  }

  /** Has some things be looked at again, though nothing was changed. */
  askAgain(queries: readonly Query[]): void {
    this.observations.drop(queries);
  }

  /** Forgets what has been seen if another host has delegated a change to this one since, and says whether it did. */
  invalidateAfterDelegation(): boolean {
    if (this.shared.changeCount === this.delegatedChanges) return false;
    this.delegatedChanges = this.shared.changeCount;
    this.observations.forget();
    return true;
  }

  stopWhen(veto: (() => Problem | undefined) | undefined): void {
    this.veto = veto;
  }

  /** A rollback runs to its end, whatever asked the run to stop. */
  ignoreStops(): void {
    this.stoppable = false;
  }

  /** Called at each point where the run can stop and be undone. */
  stopIfAsked(): void {
    const reason = this.fleet.signal?.aborted ? new Problem("interrupted", "the run was interrupted") : this.veto?.();
    if (reason && this.stoppable) throw reason;
  }

  /** Makes an attempt, fetches all that it needs in one round trip, and tries again, until it needs nothing. */
  async resolve<T extends { readonly needs: readonly Need[] }>(attempt: () => T): Promise<T> {
    await this.shell();
    for (;;) {
      const result = attempt();
      if (result.needs.length === 0) return result;
      const byHost = new Map<Delegate | undefined, Need[]>();
      for (const need of result.needs) {
        const delegate = need.delegate && this.delegate(need.delegate);
        if (!byHost.get(delegate)?.push(need)) byHost.set(delegate, [need]);
      }
      await Promise.all(
        [...byHost].map(([other, needs]) => (other?.observations ?? this.observations).fetch(other ?? this, needs)),
      );
    }
  }

  async value<T>(attempt: () => Attempt<T>): Promise<T> {
    return (await this.resolve(attempt)).value as T;
  }

  /** Reads something of the host as it is now. */
  read<T>(look: (view: View) => T): Promise<T> {
    return this.value(() => {
      const view = new View(this.observations);
      return view.attempt(() => look(view));
    });
  }

  close(): void {
    this.opened?.close();
  }
}
