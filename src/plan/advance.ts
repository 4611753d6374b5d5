import { Problem } from "../common/diagnostic.js";
import type { Walk } from "./planner.js";
import { flushServices } from "./services/flush.js";
import type { Work } from "./state.js";
import { Step } from "./step.js";
import { catchFailure, endBlock, isGuarded, steer } from "./tasks/blocks.js";
import { checkRequired, publish } from "./tasks/exports.js";
import { nextHandler } from "./tasks/handlers.js";
import { endLoop, startLoop } from "./tasks/loop.js";
import { checkArgumentSpec } from "./tasks/role-variables.js";
import { runOnce } from "./tasks/run-once.js";
import { planTask } from "./tasks/task.js";
import { NOT_YET_SEEN } from "./view.js";

/** Plans the next piece of work. With `hold`, a step that has `finish` is left for the caller to finish. */
export function advance(walk: Walk, hold = false): Step | undefined {
  const work = walk.progress.agenda.pop();
  if (!work) return undefined;
  const step = new Step(walk.progress.uncertain);
  walk.step = step;
  try {
    perform(work, walk, hold);
  } catch (error) {
    if (error instanceof Problem) step.problem = error.with({ span: step.span });
    else if (error === NOT_YET_SEEN) step.decided = false;
    else throw error;
  }
  if (step.prepare.length + step.peerNeeds.length > 0 || step.conditional || step.blocked) step.decided = false;
  if (step.problem && (step.uncertain || step.conditional) && !walk.view.offline) {
    // What comes before may put it right. It is planned again when that has run.
    const when = step.conditional ? "if its condition turns out to hold" : "unless an earlier one puts it right";
    step.warn("may-fail", `this task fails ${when}: ${step.problem.message}`, step.problem.details.hint);
    [step.problem, step.decided, step.blocked] = [undefined, false, true];
  }
  if (step.problem) catchFailure(walk);
  if (step.changes.length > 0 && work.kind !== "task" && isGuarded(walk)) {
    step.finish = (later, outcome) => {
      if (outcome instanceof Problem) later.step.problem = outcome;
    };
  }
  if (step.blocked || (step.conditional && step.changes.length > 0)) walk.progress.uncertain = true;
  return step;
}

/** Walks to the end of the agenda, or to a failure that no answer still to come can avert. */
export function walkAll(walk: Walk, endsAt?: (step: Step) => boolean): Step[] {
  const steps: Step[] = [];
  for (let step = advance(walk); step; step = advance(walk)) {
    steps.push(step);
    if ((step.problem && walk.view.needs.size === 0 && !walk.view.offline) || endsAt?.(step)) break;
  }
  return steps;
}

function perform(work: Work, walk: Walk, hold: boolean): void {
  switch (work.kind) {
    case "task":
      if (runOnce(work, walk)) break;
      if (work.task.loop && !work.turn) startLoop(work, work.task.loop, walk);
      else planTask(work, walk, hold);
      break;
    case "requires":
      checkArgumentSpec(work, walk);
      checkRequired(work.role, walk);
      break;
    case "end loop":
      endLoop(work.task, walk);
      break;
    case "end block":
      endBlock(work, walk);
      break;
    case "meta":
      steer(work, walk);
      break;
    case "flush":
      walk.progress.next([
        { kind: "handlers", roles: work.roles, ran: [] },
        { kind: "services", roles: work.roles },
      ]);
      break;
    case "handlers":
      nextHandler(work, walk);
      break;
    case "services":
      flushServices(work.roles, walk);
      break;
    case "chore":
      walk.step.task = work.name;
      work.perform(walk);
      break;
    case "exports":
      publish(walk);
  }
}
