import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { hasUnknown, toText, UNKNOWN, Unknown } from "../../common/value.js";
import type { Outcome } from "../../modules/module.js";
import type { Task } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import { evaluate } from "../../template/template.js";
import { count, flag } from "../../variables/keywords.js";
import type { Variables } from "../../variables/variables.js";
import type { Walk } from "../planner.js";
import type { TaskWork } from "../state.js";
import { HIDDEN } from "../step.js";
import { NOT_YET_SEEN } from "../view.js";
import { isGuarded } from "./blocks.js";
import { handlersOf } from "./handlers.js";
import { localsOf } from "./loop.js";
import type { Planned } from "./module.js";
import { planModule } from "./module.js";
import { addHostFacts, conclude, concludeUnknown } from "./result.js";
import { spare, spareAll } from "./retain.js";

/** Plans a task, or one turn of its loop, into the walk's current step. */
export function planTask(work: TaskWork, walk: Walk, hold: boolean): void {
  const { task, turn } = work;
  const { step, progress } = walk;
  const scope = walk.scope(task, localsOf(work));
  step.role = task.role?.name;
  step.taskId = task.id;
  step.span = task.action.args.keySpan;
  step.inLoop = turn !== undefined;
  const limit = new Diagnostics().attempt(() => count(task, "throttle", scope));
  step.throttle = limit === undefined ? undefined : { task: task.id, limit };
  const isSet = (key: string, to: boolean): boolean =>
    task.settings.has(key) && new Diagnostics().attempt(() => flag(task, key, scope, step)) !== !to;
  // Where a keyword cannot be told, the more careful meaning holds.
  step.hides = isSet("no_log", true) ? "all" : isSet("diff", false) ? "diff" : undefined;
  step.task = label(step.hides === "all" ? { ...work, turn: undefined } : work, scope);
  if (work.passive) {
    look(work, scope, walk);
    return;
  }

  const tolerant = isSet("ignore_errors", true) || task.retry !== undefined || isGuarded(walk);
  let planned: Planned | undefined;
  try {
    walk.readResult = false;
    step.conditional = work.unsure === true;
    const runs = allHold(task.when, scope);
    if (runs === false) {
      // `when: r.changed` is false at nearly every run, and does not mean that the task's files should go.
      if (walk.readResult) spare(work, scope, walk);
      conclude(work, { skipped: true }, walk);
      return;
    }
    step.conditional ||= runs !== true || work.notified?.unsure === true || turn?.unsure === true;
    handlersOf(task, scope, walk);
    // Another try needs a look at the host after the pause, which has not run yet.
    planned = work.attempt && progress.uncertain ? undefined : planModule(work, scope, walk);
  } catch (error) {
    if (error instanceof Problem && tolerant && !step.uncertain && !step.conditional && !walk.view.offline) {
      spare(work, scope, walk);
      conclude(work, error, walk);
      return;
    }
    spareAll([task], walk);
    concludeUnknown(work, walk);
    throw error;
  }
  if (planned) {
    settle(work, planned, { tolerant, hold }, walk);
    return;
  }
  step.blocked = true;
  spareAll([task], walk);
  concludeUnknown(work, walk);
}

/** Concludes a task whose changes are planned, or leaves that to `step.finish` where only running them can tell. */
function settle(
  work: TaskWork,
  { outcome, afterRunning, early }: Planned,
  { tolerant, hold }: { tolerant: boolean; hold: boolean },
  walk: Walk,
): void {
  const { task } = work;
  const { step, progress } = walk;
  const { result = {}, facts = {} } = outcome;
  step.message = outcome.message !== undefined && step.hides === "all" ? HIDDEN : outcome.message;
  if (outcome.warning !== undefined) step.warn("module", outcome.warning);

  const judged = tolerant || task.changedWhen.length + task.failedWhen.length > 0;
  if (!early && step.changes.length > 0 && (outcome.afterwards || judged)) {
    step.finish = (later, replies) =>
      conclude(work, replies instanceof Problem ? replies : (afterRunning?.(later, replies) ?? result), later, facts);
    if (hold) return;
  } else if (hasUnknown([early ?? result, facts, outcome.message ?? null])) {
    step.decided = false;
  }
  addHostFacts(outcome.hostFacts, walk);
  step.open = step.finish !== undefined && outcome.open === true;
  const mayFail = step.finish && task.settings.has("ignore_errors");
  conclude(work, early ?? (mayFail ? { msg: UNKNOWN, ...result, failed: UNKNOWN } : result), walk, facts);
  // A command that claims to change nothing is taken at its word.
  if (step.changed === false && !task.retry && !step.changes.some(({ waits }) => waits))
    progress.uncertain = step.uncertain;
  if (step.finish && isGuarded(walk)) progress.uncertain = true;
}

export function label({ task, turn }: TaskWork, scope: Variables): string {
  const text = (node: Task["name"]): string => {
    try {
      return toText(evaluate(node.value, scope));
    } catch (error) {
      // A name may use a variable that the task's condition guards.
      if (error instanceof Problem) return node.span.source.text.slice(node.span.start, node.span.end);
      throw error;
    }
  };
  return turn && task.loop?.label ? `${text(task.name)} (${text(task.loop.label)})` : text(task.name);
}

/** Gets a task's result from the host as it is. One that cannot be had without a change stays undefined. */
function look(work: TaskWork, scope: Variables, walk: Walk): void {
  const { step, view, readOnly } = walk;
  [walk.view, walk.readOnly] = [view.scratch(), true];
  try {
    const runs = allHold(work.task.when, scope);
    const outcome = runs === false ? { result: { skipped: true } } : planModule(work, scope, walk)?.outcome;
    const { result = {}, facts = {} }: Outcome = outcome ?? {};
    if (outcome && !(runs instanceof Unknown) && !hasUnknown([result, facts])) conclude(work, result, walk, facts);
    else if (view.offline || view.needs.size > 0) concludeUnknown(work, walk);
  } catch (error) {
    if (error === NOT_YET_SEEN) concludeUnknown(work, walk);
    else if (!(error instanceof Problem)) throw error;
  } finally {
    [walk.view, walk.readOnly] = [view, readOnly];
    [step.decided, step.files, step.problem] = [true, [], undefined];
  }
}
