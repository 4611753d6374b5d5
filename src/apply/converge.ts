import { Problem, Problems } from "../common/diagnostic.js";
import { Forecast } from "../plan/forecast.js";
import { checkpointAfter, finishStep, type Plan, planAfterBatch, planSteps, queriesAfter } from "../plan/plan.js";
import { firstBatch, isBlocked, type PeerNeed, type Step, type StepInfo, writesQuadlet } from "../plan/step.js";
import { identify } from "../report/host-log.js";
import { describeChange } from "../report/report.js";
import { MASK } from "../template/secrets.js";
import { ChangeFailed, execute, report } from "./execute.js";
import { noteChecksDespiteHolds } from "./held-checks.js";
import type { HostRun } from "./host-run.js";
import type { Action } from "./jobs.js";
import { QuadletCheck } from "./quadlet-check.js";
import type { SharedHost } from "./shared-host.js";

/** What a host needs of the other hosts of its play. */
export interface Coordinator {
  /** Gets the asking host the answers to some of its needs. */
  resolve(asker: HostRun, needs: readonly PeerNeed[]): Promise<void>;
  /** Tells the others that this host has got further. */
  moved(): void;
  throttle(throttle: StepInfo["throttle"], work: () => Promise<void>): Promise<void>;
}

/** After this many round trips for one batch, asking about all that is left is the cheaper way. */
const NARROW_PASSES = 3;

/** Plans all that is left on the host's agenda. After a batch, only what the next batch reads is asked for again. */
function makePlan(host: HostRun, { readOnly = false, afterBatch = false }, forecast?: Forecast): Promise<Plan> {
  host.invalidateAfterDelegation();
  let [passes, reuse] = [0, afterBatch];
  let whole: Plan | undefined;
  return host.resolve(() => {
    const [input, { checkpoint }] = [host.input({ readOnly }), host.state];
    const plan = reuse ? planAfterBatch(input, checkpoint, passes++ < NARROW_PASSES, forecast) : undefined;
    reuse = plan !== undefined;
    if (plan) return plan;
    whole = planSteps(input, checkpoint, whole);
    return whole;
  });
}

function throwFailure(steps: readonly Step[]): void {
  for (const step of steps) if (step.status === "failed") throw step.problem;
}

/** Reports what the agenda would change, and changes nothing. With `readOnly`, not even changes are planned. */
export async function previewAgenda(host: HostRun, others: Coordinator, readOnly: boolean): Promise<void> {
  for (const { checkpoint } = host.state; ; ) {
    host.update({ checkpoint });
    const plan = await makePlan(host, { readOnly });
    // Other hosts read this one's variables from the end of its plan, even while it waits for theirs.
    host.update({ checkpoint: plan.end });
    const needs = plan.steps.flatMap((step) => (step.status === "waiting" ? step.peerNeeds : []));
    if (needs.length > 0) {
      await others.resolve(host, needs);
      continue;
    }
    for (const step of plan.steps) {
      const prerequisites = step.status === "waiting" ? step.prerequisites : [];
      for (const change of [...prerequisites, ...(step.changed === false ? [] : step.changes)])
        host.log.change(change, step);
      if (isBlocked(step)) host.log.blocked(step);
      host.log.remarks(step);
    }
    throwFailure(plan.steps);
    return new QuadletCheck(host).run(plan);
  }
}

/** Runs the agenda: plans it, runs the steps that are ready as one batch, and plans the rest again. */
export async function applyAgenda(host: HostRun, others: Coordinator): Promise<void> {
  const quadlets = new QuadletCheck(host);
  /** The host, this one or a delegate, that no other may change now. */
  let turn: { on: SharedHost; release: () => void } | undefined;
  let forecast: Forecast | undefined;
  try {
    for (let first = true; host.state.checkpoint.agenda.stack.length > 0; first = false) {
      const plan = await makePlan(host, { afterBatch: !first }, forecast);
      if (!plan.following) forecast = Forecast.of(plan.steps);
      failEarly(host, plan.steps);
      const batch = firstBatch(plan.steps);
      if (!host.state.transaction?.options.allowDataLoss) refuseDataLoss(first ? plan.steps : batch, batch.length);
      refuseUnapproved(host, batch);
      if (first || batch.some(writesQuadlet)) await quadlets.run(plan);
      host.stopIfAsked();

      const head = batch[0]?.changes.length ? batch[0] : undefined;
      const delegate = head?.delegate && host.delegate(head.delegate);
      const changes = batch.flatMap((step) => step.changes);
      const edits = changes.some(({ kind }) => kind === "file") && !changes.some(({ waits }) => waits);
      const on = delegate?.shared ?? (edits ? host.shared : undefined);
      if (turn?.on !== on) {
        turn?.release();
        turn = on && { on, release: await on.takeTurn() };
        // Another host may have made changes there while this one waited for its turn.
        delegate?.observations.forget();
        if (delegate || (on && host.invalidateAfterDelegation())) continue;
      }
      if (batch.length > 0) await others.throttle(head?.throttle, () => runBatch(host, batch, plan, forecast));
      else await unblock(host, plan.steps[0], others);
      others.moved();
    }
  } finally {
    turn?.release();
  }
}

/** A failure that is certain stops the play before the changes that lead up to it. */
function failEarly(host: HostRun, steps: readonly Step[]): void {
  const certain = steps.filter((step, index) => step.status === "failed" && (index === 0 || !step.late));
  if (certain.length === 0) return;
  for (const step of steps) if (step.status !== "waiting") host.log.remarks({ ...step, warnings: [] });
  throwFailure(certain);
}

/** Stops the run before its first change, if a later step would delete data. Only a program of the user's may yet save that data. */
function refuseDataLoss(steps: readonly Step[], ready: number): void {
  const program = steps.findIndex(
    (step) => isBlocked(step) || step.changes.some(({ action, quiet }) => action === "run" && !quiet),
  );
  const certain = steps
    .slice(0, program < 0 ? undefined : Math.max(program, ready))
    .filter(({ conditional }) => !conditional);
  const losses = certain.flatMap(({ warnings }) => warnings.filter(({ code }) => code === "data-loss"));
  if (losses.length > 0) throw new Problems(losses.map((each) => ({ ...each, severity: "error" })));
}

/** Stops a confirmed run whose first changes are not in the plan that was shown. The host may have changed before we had its lock. */
function refuseUnapproved({ fleet: { approved }, log }: HostRun, batch: readonly Step[]): void {
  // What comes after a change, or after a task whose outcome the plan could not tell, may rightly differ.
  if (!approved || log.changes.length > 0 || approved.some(({ action }) => action === "evaluate")) return;
  const changes = batch
    .flatMap((step) => (step.changed === true && !step.pending ? step.changes : []))
    .filter(({ quiet }) => !quiet);
  const other = changes
    .map((change) => ({ ...change, ...identify(change) }))
    .find(
      ({ action, kind, id }) =>
        !approved.some(
          (each) => each.action === action && each.kind === kind && (each.id === id || each.id.includes(MASK)),
        ),
    );
  if (other)
    throw new Problem("plan-changed", `the run would now also ${describeChange(other)}, which was not confirmed`, {
      hint: "run the command again",
    });
}

/** Brings about what the next step waits for. */
async function unblock(host: HostRun, step: Step | undefined, others: Coordinator): Promise<unknown> {
  if (step?.status === "waiting" && step.prerequisites.length > 0) return runPrerequisites(host, step);
  if (step?.status === "waiting" && step.peerNeeds.length > 0) return others.resolve(host, step.peerNeeds);
  const hint = "do two hosts each wait for the other's result?";
  throw new Problem("undecided", "this task needs a value that no host can give", { span: step?.span, hint });
}

export function runPrerequisites(host: HostRun, step: Step & { status: "waiting" }): Promise<unknown> {
  return execute(host, { actions: step.prerequisites.map((change) => ({ change, step })) });
}

async function runBatch(
  host: HostRun,
  batch: readonly Step[],
  plan: Plan,
  forecast: Forecast | undefined,
): Promise<void> {
  const last = batch.at(-1) as Step;
  const pending = last.pending && last;
  host.update({ checkpoint: checkpointAfter(host.input(), host.state.checkpoint, plan, batch.length) });
  const actions = batch.flatMap((step): Action[] => step.changes.map((change) => ({ change, step })));
  if (actions.length > 0) await noteChecksDespiteHolds(host);
  const preparation = await host.state.transaction?.prepare(batch, plan, forecast);
  const replies = await execute(host, {
    actions,
    preparation,
    unlisted: pending,
    next: queriesAfter(plan, batch.length),
  }).catch((error: unknown) => {
    if (error instanceof ChangeFailed && error.step === pending) return error;
    throw error;
  });
  for (const step of batch) if (step !== pending) host.log.remarks(step);
  if (!pending) return;

  const ending = replies instanceof Problem ? replies : replies.slice(-last.changes.length);
  const { steps, end } = await host
    .value(() => finishStep(host.input(), host.state.checkpoint, last, ending))
    .catch((error: unknown) => {
      const unplaced = error instanceof Problem && !error.details.span && error.code !== "unreachable";
      throw unplaced ? error.with({ span: last.span }) : error;
    });
  host.update({ checkpoint: end });
  const step = steps[0] as Step;
  if (step.changed !== false && !(ending instanceof Problem))
    for (const change of last.changes) report(host, { change, step });
  host.log.remarks(step);
  throwFailure(steps);
}
