import type { Details, Diagnostic, Problem } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import type { PeerNeed, PlannedChange, Step, StepInfo, StepStatus } from "./step.js";

/** Collects one step while it is being planned. Planning can end in a throw at any point, and the step so far still counts. */
export class StepBuilder {
  readonly info: StepInfo;
  changes: PlannedChange[] = [];
  /** `result` is what the failed task registered. */
  failure: { readonly problem: Problem; readonly result?: ValueMap } | undefined;
  blocked = false;
  private undecided = false;
  private skipped: string | undefined;
  private readonly warnings: Diagnostic[] = [];
  private readonly prerequisites: PlannedChange[] = [];
  private readonly peerNeeds: PeerNeed[] = [];

  constructor(uncertain: boolean) {
    this.info = { files: [], queries: [], notifies: [], changed: true, conditional: false, uncertain };
  }

  get waiting(): boolean {
    const awaits = this.prerequisites.length + this.peerNeeds.length > 0;
    return this.undecided || this.blocked || this.info.conditional || awaits;
  }

  describe(more: Partial<StepInfo>): void {
    Object.assign(this.info, more);
  }

  add(change: PlannedChange): void {
    this.changes.push(change);
  }

  warn(code: string, message: string, details: Details = {}): void {
    this.warnings.push({ severity: "warning", code, message, span: this.info.span, ...details });
  }

  /** The step rests on a value that is not known yet. */
  wait(): void {
    this.undecided = true;
  }

  waitForChange(change: PlannedChange): void {
    this.prerequisites.push(change);
  }

  waitForPeer(need: PeerNeed): void {
    this.peerNeeds.push(need);
  }

  /** Not even the step's changes can be told yet. */
  block(): void {
    this.blocked = true;
  }

  skip(reason: string): void {
    this.skipped = reason;
  }

  fail(problem: Problem, result?: ValueMap): void {
    this.failure = { problem: problem.with({ span: this.info.span }), result };
  }

  clearFailure(): void {
    this.failure = undefined;
  }

  /** For a task that only looked: what it could not find out holds nothing up, unless another host can tell. */
  discardOutcome(): void {
    [this.undecided, this.failure] = [false, undefined];
    this.describe({ files: [] });
  }

  build(late: boolean): Step {
    return Object.assign({ changes: this.changes, warnings: this.warnings }, this.info, this.status(late));
  }

  private status(late: boolean): StepStatus {
    const { failure, blocked, prerequisites, peerNeeds, skipped } = this;
    // Another host's answer may change the failure, or its message.
    if (failure && peerNeeds.length === 0) return { status: "failed", problem: failure.problem, late };
    if (this.waiting) return { status: "waiting", blocked, prerequisites, peerNeeds };
    return skipped === undefined ? { status: "ready" } : { status: "skipped", reason: skipped };
  }
}
