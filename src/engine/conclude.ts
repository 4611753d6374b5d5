import { Problem } from "../common/diagnostic.js";
import { modules } from "../modules/index.js";
import { allHold, type Condition } from "../template/condition.js";
import { type Maybe, toText, UNKNOWN, Unknown, type Value, type ValueMap } from "../template/value.js";
import { setBy } from "./context.js";
import { handlersOf, notify } from "./handlers.js";
import { loopVariables } from "./loop.js";
import type { TaskWork } from "./progress.js";
import type { Walk } from "./walk.js";

/** Records how a task ended: judges it, registers its result, sets its facts and notifies its handlers. */
export function conclude(work: TaskWork, ending: ValueMap | Problem, walk: Walk, facts: ValueMap = {}): void {
  const { task, turn, passive } = work;
  const { step, progress } = walk;
  const locals = loopVariables(task, turn);
  const given = ending instanceof Problem ? { failed: true, msg: ending.message } : ending;
  const result: ValueMap = {
    changed: step.changes.some((change) => !change.quiet),
    failed: false,
    ...given,
    ...locals,
  };
  const judge = (key: string, conditions: readonly Condition[]): Maybe<boolean> => {
    if (conditions.length > 0 && !result.skipped && !passive && !(ending instanceof Problem)) {
      const own = task.register === undefined ? {} : { [task.register]: result };
      result[key] = allHold(conditions, walk.scope(task, { ...locals, ...own }));
    }
    if (result[key] instanceof Unknown && !step.finish) step.decided = false;
    return result[key] as Maybe<boolean>;
  };
  step.changed = judge("changed", task.changedWhen);
  const failed = judge("failed", task.failedWhen) === true;

  register(work, step.conditional ? UNKNOWN : result, walk);
  for (const [name, value] of Object.entries(facts)) progress.facts.set(name, step.conditional ? UNKNOWN : value);
  // A fact is as good as a result if it was made from one, or if its module asked the host.
  for (const name of Object.keys(facts)) {
    if (walk.readResult || modules.get(task.action.schema)?.needs) progress.results.add(name);
  }
  if (passive) return;
  if (failed) {
    const problem = ending instanceof Problem ? ending : failure(result, task.failedWhen);
    if (!task.ignoreErrors) step.problem = problem.with({ span: step.span });
    else step.warn("ignored", `${step.task} failed, which it ignores: ${problem.message}`);
  } else if (step.changed !== false) {
    notify(handlersOf(task, walk.scope(task, locals), walk), task, step.changed !== true || step.conditional, walk);
  }
}

/** For a task whose outcome cannot be told yet: all that it sets is unknown, and its handlers may run. */
export function concludeUnknown(work: TaskWork, walk: Walk): void {
  const { task, turn, passive } = work;
  for (const name of setBy(task)) walk.progress.facts.set(name, UNKNOWN);
  register(work, UNKNOWN, walk);
  walk.step.changed = UNKNOWN;
  if (passive) return;
  try {
    notify(handlersOf(task, walk.scope(task, loopVariables(task, turn)), walk), task, true, walk);
  } catch (error) {
    // Planning the task has met this error already, or will.
    if (!(error instanceof Problem)) throw error;
  }
}

function register({ task, turn }: TaskWork, result: Value, { progress }: Walk): void {
  if (task.register === undefined) return;
  progress.facts.set(task.register, result);
  progress.results.add(task.register);
  if (turn) progress.loopResults.push(result);
}

function failure({ msg, stdout, stderr }: ValueMap, failedWhen: readonly Condition[]): Problem {
  const message =
    failedWhen.length > 0
      ? `failed_when holds: ${failedWhen.map((each) => each.text).join(" and ")}`
      : toText(msg ?? "it failed");
  return new Problem("task-failed", message, { output: toText(stderr || stdout || "") || undefined });
}
