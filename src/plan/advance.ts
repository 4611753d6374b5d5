import { Problem } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import type { Work } from "./agenda.js";
import { Planner } from "./planner.js";
import { planPrune } from "./prune-images.js";
import { record } from "./record.js";
import { restore } from "./restore/restore.js";
import { planRotation } from "./rotate.js";
import { flushServices } from "./services/flush.js";
import { warnOfHolds } from "./services/holds.js";
import { checkLoadedUnits } from "./services/loaded-units.js";
import { planOrder } from "./services/orders.js";
import { resumePendingRestarts } from "./services/pending-restarts.js";
import { mayOvertake, resumeStarts, STARTS_FIRST, startsFirst } from "./services/postpone.js";
import { removeStack, removeUndeclared } from "./services/remove.js";
import { servePostponed } from "./services/requests.js";
import type { Step } from "./step.js";
import { StepBuilder } from "./step-builder.js";
import { catchFailure, endBlock, isGuarded, planMeta } from "./tasks/blocks.js";
import { checkRequired, exportIncluded, exportPlay } from "./tasks/exports.js";
import { nextHandler, notifyPendingHandlers } from "./tasks/handlers.js";
import { loadVarsFiles } from "./tasks/includes.js";
import { endLoop, startLoop } from "./tasks/loop.js";
import { leaveUnlessMember } from "./tasks/regroup.js";
import { retainOccasional } from "./tasks/retain.js";
import { checkArgumentSpec, checkIncludedRole } from "./tasks/role-variables.js";
import { runOnce, shareOutcome } from "./tasks/run-once.js";
import { planTask } from "./tasks/task.js";
import { NOT_YET_SEEN } from "./view.js";

/** Plans the next work on the agenda. With `hold`, a task whose result only the host can give is left for `finishStep`. */
export function advance({ input, state, view }: Planner, hold = false): Step | undefined {
  const work = state.agenda.take();
  if (!work) return undefined;
  const planner = new Planner(input, state, view);
  const { step } = planner;
  try {
    if (!mayOvertake(work, planner)) startsFirst(planner);
    perform(work, planner, hold);
  } catch (error) {
    if (error === STARTS_FIRST) {
      resumeStarts(work, planner);
      return new StepBuilder(state.uncertain).build(state.flow.caught);
    }
    if (error instanceof Problem) step.fail(error);
    else if (error === NOT_YET_SEEN) step.wait();
    else throw error;
  }
  const { conditional, uncertain } = step.info;
  if (step.failure && (uncertain || conditional) && !view.offline) {
    // What comes before the step may put it right, so it is planned again when that has run.
    const { message, details } = step.failure.problem;
    const when = conditional ? "if its condition turns out to hold" : "unless an earlier one puts it right";
    step.warn("may-fail", `this task fails ${when}: ${message}`, { hint: details.hint });
    step.clearFailure();
    step.block();
  }
  catchFailure(planner, work.kind === "task" && work.turn !== undefined);
  // A block can catch the failure of a restart too.
  if (step.changes.length > 0 && work.kind !== "task" && isGuarded(planner)) step.describe({ pending: {} });
  if (step.blocked || (conditional && step.changes.length > 0)) state.setUncertain(true);
  step.describe({ asked: view.takeAsked() });
  return step.build(state.flow.caught);
}

/** Whether a step is a failure that no answer can avert. Offline none is, so that every error is found. */
export function hasFailed({ status }: Step, { view }: Planner): boolean {
  return status === "failed" && view.complete && !view.offline;
}

/** Plans to the end of the agenda, or to a step that has failed. */
export function advanceAll(planner: Planner, endsAt?: (step: Step) => boolean): Step[] {
  const steps: Step[] = [];
  for (let step = advance(planner); step; step = advance(planner)) {
    steps.push(step);
    if (hasFailed(step, planner) || endsAt?.(step)) break;
  }
  return steps;
}

function perform(work: Work, planner: Planner, hold: boolean): unknown {
  switch (work.kind) {
    case "task":
      if (runOnce(work, planner)) return;
      return work.task.loop && !work.turn ? startLoop(work, work.task.loop, planner) : planTask(work, planner, hold);
    case "meta":
      return planMeta(work, planner);
    case "check requires":
      checkArgumentSpec(work, planner);
      return checkRequired(work.role, planner);
    case "check role":
      return checkIncludedRole(work, planner);
    case "export role":
      return exportIncluded(work, planner);
    case "begin block":
      return;
    case "end block":
      return endBlock(work, planner);
    case "end loop":
      return endLoop(work, planner);
    case "pause":
      return record(
        { action: "run", kind: "pause", id: "", run: sh`sleep ${work.seconds}`, quiet: true, opaque: true },
        planner,
      );
    case "fail":
      throw work.problem;
    case "share":
      return shareOutcome(work, planner);
    case "vars files":
      return loadVarsFiles(planner);
    case "flush":
      return planner.state.agenda.next([
        { kind: "handlers", roles: work.roles, ran: [] },
        { kind: "services", roles: work.roles },
      ]);
    case "postponed":
      return servePostponed(work, planner);
    case "handlers":
      return nextHandler(work, planner);
    case "services":
      return flushServices(work.roles, planner);
    case "membership":
      return leaveUnlessMember(planner);
    case "retain occasional":
      return retainOccasional(planner);
    case "pending restarts":
      notifyPendingHandlers(planner);
      return resumePendingRestarts(planner);
    case "remove":
      return removeUndeclared(planner);
    case "order":
      return planOrder(work, planner);
    case "rotate":
      return planRotation(work.name, planner);
    case "destroy":
      return removeStack(planner);
    case "prune":
      return planPrune(planner);
    case "exports":
      return exportPlay(planner);
    case "check units":
      warnOfHolds(planner);
      return checkLoadedUnits(planner);
    case "restore links":
    case "restore files":
    case "restore originals":
    case "restore images":
    case "restore services":
      return restore(work, planner);
    default:
      return work satisfies never;
  }
}
