import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { extend } from "../../common/extend.js";
import { hasUnknown, toText, UNKNOWN, Unknown } from "../../common/value.js";
import type { Reply } from "../../host/shell.js";
import type { Outcome } from "../../modules/module.js";
import type { Task } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import { evaluate } from "../../template/template.js";
import { strongest } from "../../variables/dependency.js";
import { count } from "../../variables/keywords.js";
import type { Variables } from "../../variables/variables.js";
import type { TaskWork } from "../agenda.js";
import type { Planner } from "../planner.js";
import { STARTS_FIRST } from "../services/postpone.js";
import { HIDDEN, type PendingTask } from "../step.js";
import { NOT_YET_SEEN } from "../view.js";
import { isGuarded } from "./blocks.js";
import { handlersOf } from "./handlers.js";
import { planInclude } from "./includes.js";
import { scopeOf } from "./loop-items.js";
import { type Attempted, type Planned, planModule, resultAfterRunning } from "./module.js";
import { isRegrouping, planRegrouping } from "./regroup.js";
import { conclude, concludeUnknown } from "./result.js";
import { NOT_THIS_TIME, retainSkipped } from "./retain.js";

/** Plans a task, or one turn of its loop. With `hold`, a task whose result only the host can give is left unconcluded. */
export function planTask(work: TaskWork, planner: Planner, hold: boolean): void {
  const { task } = work;
  const { step, view } = planner;
  const scope = scopeOf(work, planner);
  // Where a keyword cannot be evaluated, its more careful meaning holds.
  const mayBe = (key: string, value: boolean): boolean =>
    task.settings.has(key) && new Diagnostics().attempt(() => planner.flag(task, key, scope)) !== !value;
  const limit = new Diagnostics().attempt(() => count(task, "throttle", scope));
  const hides = mayBe("no_log", true) ? "all" : mayBe("diff", false) ? "diff" : undefined;
  describeTask(hides === "all" ? { ...work, turn: undefined } : work, scope, planner);
  step.describe({ taskId: task.id, hides, throttle: limit === undefined ? undefined : { task: task.id, limit } });
  if (work.passive) {
    look(work, planner.with({ readOnly: true }, view.scratch()));
    return;
  }

  const tolerant = mayBe("ignore_errors", true) || task.retry !== undefined || isGuarded(planner);
  let planned: Attempted | "skipped";
  try {
    planned = planIfItRuns(work, scope, planner);
  } catch (error) {
    if (error === STARTS_FIRST) throw error;
    const { uncertain, conditional } = step.info;
    const tolerated = error instanceof Problem && tolerant && !uncertain && !conditional && !view.offline;
    retainUnplanned(work, planner);
    if (!tolerated) {
      concludeUnknown(work, planner);
      throw error;
    }
    conclude(work, error, planner);
    return;
  }
  if (planned === undefined || planned === NOT_YET_SEEN) {
    if (planned === undefined) step.block();
    else step.wait();
    retainUnplanned(work, planner);
    concludeUnknown(work, planner);
  } else if (planned !== "skipped") {
    settle(work, planned, { tolerant, hold }, planner);
  }
}

/** Gives the step its task's name and place. */
export function describeTask({ task, turn }: TaskWork, scope: Variables, { step }: Planner): void {
  // A name may use a variable that the task's condition guards, and is then shown as it is written.
  const text = ({ value, span }: Task["name"]): string =>
    new Diagnostics().attempt(() => toText(evaluate(value, scope))) ?? span.source.text.slice(span.start, span.end);
  step.describe({ role: task.role, span: task.action.args.keySpan });
  step.describe({ task: turn && task.loop?.label ? `${text(task.name)} (${text(task.loop.label)})` : text(task.name) });
}

function planIfItRuns(work: TaskWork, scope: Variables, planner: Planner): Attempted | "skipped" {
  const { task } = work;
  const { run, step, state } = planner;
  step.describe({ conditional: work.unsure === true });
  const condition = scope.trace((traced) => allHold(task.when, traced));
  if (condition.value === false) {
    step.skip("its condition is false");
    conclude(work, { skipped: true }, planner);
    // `when: r.changed` is false at nearly every run, and does not mean that the task's files should go.
    const { dependsOn } = condition;
    if (dependsOn !== "project") retainSkipped(work, { dependsOn, certain: dependsOn === "result" }, planner);
    return "skipped";
  }
  if (condition.value !== true || work.notified?.unsure || work.turn?.unsure) step.describe({ conditional: true });
  handlersOf(task, scope, planner);
  // Another try needs a look at the host after the pause, which has not run yet.
  if (work.attempt && state.uncertain) return undefined;

  const running = extend(work, { dependsOn: strongest(work.dependsOn, condition.dependsOn) });
  const { value: planned, dependsOn } = scope.trace((traced) => planAction(running, traced, planner));
  if (planned === NOT_YET_SEEN) return planned;
  const found = strongest(running.dependsOn, dependsOn, run.moduleFor(task.action.schema)?.needs && "result");
  const names = [...run.setBy(task), ...Object.keys(planned?.outcome.facts ?? {})];
  if (found !== "project") state.variables.dependOn(isRegrouping(task) ? ["group_names", "groups"] : names, found);
  return planned;
}

function planAction(work: TaskWork, scope: Variables, planner: Planner): Attempted {
  const { task } = work;
  if (!task.include && !isRegrouping(task)) return planModule(work, scope, planner);
  const outcome = task.include ? planInclude(work, scope, planner) : planRegrouping(task, scope, planner);
  return outcome && { outcome };
}

/** A task that has failed, or cannot be planned yet, still wants its files. */
function retainUnplanned(work: TaskWork, planner: Planner): void {
  const { files } = planner.step.info;
  if (files.length > 0) planner.state.resources.retainFiles(files);
  else retainSkipped(work, NOT_THIS_TIME, planner);
}

/** Concludes a task whose changes are planned. Where only running them can tell its result, the step becomes `pending`. */
function settle(
  work: TaskWork,
  { outcome, call, early }: Planned,
  { tolerant, hold }: { tolerant: boolean; hold: boolean },
  planner: Planner,
): void {
  const { task } = work;
  const { step, state } = planner;
  const { result = {}, facts = {}, message, warning } = outcome;
  step.describe({ message: message !== undefined && step.info.hides === "all" ? HIDDEN : message });
  if (warning !== undefined) step.warn("module", warning);

  const judged = tolerant || task.changedWhen.length + task.failedWhen.length > 0;
  const pending =
    call !== undefined && !early && step.changes.length > 0 && (outcome.afterwards !== undefined || judged);
  if (pending) step.describe({ pending: { task: call } });
  else if (hasUnknown([early ?? result, facts, message ?? null])) step.wait();
  if (pending && hold) return;

  state.variables.addHostFacts(outcome.hostFacts, step.info.conditional);
  const expected =
    pending && task.settings.has("ignore_errors") ? { msg: UNKNOWN, ...result, failed: UNKNOWN } : result;
  conclude(work, early ?? expected, planner, { facts, open: pending && outcome.open });
  // A command with `changed_when: false` is trusted to leave the host as it is.
  if (step.info.changed === false && !task.retry && !step.changes.some(({ waits }) => waits))
    state.setUncertain(step.info.uncertain);
  if (pending && isGuarded(planner)) state.setUncertain(true);
}

/** Concludes a pending task, from the replies of its changes or from their failure. */
export function finishTask(pending: PendingTask, ending: readonly Reply[] | Problem, planner: Planner): void {
  const { result = {}, facts } = pending.outcome;
  const real = ending instanceof Problem ? ending : (resultAfterRunning(pending, ending, planner) ?? result);
  conclude(pending.work, real, planner, { facts });
}

/** Gets a passive task's result from the host as it is. One that cannot be had without a change stays undefined. */
function look(work: TaskWork, planner: Planner): void {
  const { step, view } = planner;
  const scope = scopeOf(work, planner);
  try {
    const runs = allHold(work.task.when, scope);
    const planned = runs === false ? { outcome: { result: { skipped: true } } } : planAction(work, scope, planner);
    if (planned === NOT_YET_SEEN) throw planned;
    const outcome = planned?.outcome;
    const { result = {}, facts = {} }: Outcome = outcome ?? {};
    if (outcome && !(runs instanceof Unknown) && !hasUnknown([result, facts]))
      conclude(work, result, planner, { facts });
    else if (view.offline || !view.complete) concludeUnknown(work, planner);
  } catch (error) {
    if (error === NOT_YET_SEEN) concludeUnknown(work, planner);
    else if (!(error instanceof Problem)) throw error;
  }
  step.discardOutcome();
}
