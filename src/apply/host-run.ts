import type { Prediction } from "../host/probe.js";
import { type PeerAnswer, type PlanInput, peerKey } from "../plan/input.js";
import type { Verified } from "../plan/managed.js";
import { beginPlay, inspect } from "../plan/plan.js";
import type { Planner } from "../plan/planner.js";
import type { RemovalPolicy } from "../plan/resources/removal.js";
import type { StackState } from "../plan/resources/stack-state.js";
import { type Checkpoint, START } from "../plan/state.js";
import type { PeerNeed } from "../plan/step.js";
import type { Play } from "../project/model.js";
import type { HostReport } from "../report/report.js";
import type { BatchHosts } from "../variables/scope.js";
import { HostSession } from "./session.js";
import type { Transaction } from "./transaction.js";

interface Standing {
  readonly checkpoint: Checkpoint;
  /** The play that the host is in, or was in last. */
  readonly play?: Play;
  /** Undefined until the run has read the host's state. */
  readonly stack?: StackState;
  readonly removal?: RemovalPolicy;
  readonly chowned?: readonly string[];
  /** It is open from when the lock is taken until the run is committed or undone. */
  readonly transaction?: Transaction;
  readonly committed?: boolean;
  readonly batchHosts?: BatchHosts;
  readonly verified: Verified;
  /** A new login that was begun after the last change, and how many changes other hosts had delegated by then. */
  readonly access?: { readonly works: Promise<boolean>; readonly began: number; readonly delegatedChanges: number };
  /** The names of the checks that passed before the run, though a service of their role was held. */
  readonly passedDespiteHolds?: ReadonlySet<string>;
}

/** One host during a run: how far it has got, and what the planner is given for it. */
export class HostRun extends HostSession {
  private standing: Standing = { checkpoint: START, verified: { units: new Map(), checks: [] } };
  private readonly played = new Set<Play>();
  private readonly peerAnswers = new Map<string, PeerAnswer>();

  get state(): Standing {
    return this.standing;
  }

  update(more: Partial<Standing>): void {
    this.standing = { ...this.standing, ...more };
  }

  /** The plays that the host has not begun. */
  get unplayed(): Play[] {
    return this.info.plays.filter((play) => !this.played.has(play));
  }

  /** The planner's input. The host must be connected. */
  input(more: Pick<PlanInput, "play" | "readOnly"> = {}): PlanInput {
    const { run, info: host, fleet, shellUser, observations: observed, peerAnswers } = this;
    const { loginTo, dryRun, pull, directConnection } = fleet;
    const { play, stack, removal, chowned, batchHosts } = { ...this.standing, ...more };
    return {
      ...{
        run,
        host,
        play,
        shellUser,
        observed,
        peerAnswers,
        stack,
        removal,
        chowned,
        batchHosts,
        loginTo,
        dryRun,
        pull,
        directConnection,
      },
      readOnly: more.readOnly,
      login: loginTo(host, host.plays[0]),
      observedAt: (delegate) => this.delegate(delegate, play).observations,
    };
  }

  /** Puts a play on the agenda. With `readOnly`, its tasks only look. */
  beginPlay(play: Play, batchHosts: BatchHosts, readOnly: boolean): void {
    this.played.add(play);
    this.peerAnswers.clear();
    this.update({ play, batchHosts, checkpoint: beginPlay(this.input({ play, readOnly }), this.standing.checkpoint) });
    this.log.doing("looking");
  }

  /** Takes another host's answer, for the next plan. */
  learn({ host, name }: PeerNeed, answer: PeerAnswer): void {
    this.peerAnswers.set(peerKey(host, name), answer);
  }

  /** Changes have run, so the host is looked at again, and their predictions are no longer needed. */
  changed(predicted: readonly Prediction[] = []): void {
    this.invalidate(predicted);
    this.update({ checkpoint: this.standing.checkpoint.applied(), access: undefined });
  }

  /** Reads something of the host and its variables, where its run stands. */
  inspect<T>(read: (planner: Planner) => T, readOnly = false): Promise<T> {
    return this.value(() => inspect(this.input({ readOnly }), this.standing.checkpoint, read));
  }

  report(): HostReport {
    const { resources, flow } = this.standing.checkpoint;
    const orphans = resources.verdicts
      ?.filter(({ action }) => action === "orphan")
      .map(({ resource }) => resource.path);
    if (orphans?.length) this.log.note({ orphans });
    return this.log.report(flow.exported, this.roundTrips);
  }
}
