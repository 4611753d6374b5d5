import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { extend } from "../../common/extend.js";
import { plural } from "../../common/plural.js";
import { type Maybe, someLeaf, UNKNOWN, Unknown, type Value, type ValueMap } from "../../common/value.js";
import { FINISHED_RESULT, failureOf, payloadOf } from "../../modules/conventions.js";
import type { Outcome } from "../../modules/module.js";
import type { Retry } from "../../project/model.js";
import { allHold, type Condition } from "../../template/condition.js";
import type { Scope } from "../../template/scope.js";
import { amount } from "../../variables/keywords.js";
import type { TaskWork } from "../agenda.js";
import type { Planner } from "../planner.js";
import { HIDDEN } from "../step.js";
import { handlersOf, notify } from "./handlers.js";
import { localsOf, scopeOf } from "./loop-items.js";

/** Records how a task ended: judges it, registers its result, sets its facts and notifies its handlers. */
export function conclude(
  work: TaskWork,
  ending: ValueMap | Problem,
  planner: Planner,
  { facts = {}, open = false }: Pick<Outcome, "facts" | "open"> = {},
): void {
  const { task, passive, attempt = 0 } = work;
  const { step, state } = planner;
  const { conditional, hides, pending } = step.info;
  const given: ValueMap = ending instanceof Problem ? { failed: true, msg: ending.message } : ending;
  let result: ValueMap = {
    changed: step.changes.some((change) => !change.quiet),
    failed: false,
    ...(task.settings.has("async") && !given.skipped && FINISHED_RESULT),
    ...given,
    ...(work.turn && localsOf(extend(work, { outer: {} }))),
    ...(task.retry && { attempts: attempt + 1 }),
  };
  if (hides === "all") conceal([facts, payloadOf(result)], planner);
  const scope = scopeOf(work, planner);
  const withResult = (): Scope =>
    scope.with({ ...facts, ...(task.register !== undefined && { [task.register]: open ? UNKNOWN : result }) });
  const ran = !result.skipped && !passive;
  const judge = (key: string, conditions: readonly Condition[]): Maybe<boolean> => {
    if (conditions.length > 0 && ran && !(ending instanceof Problem))
      result = { ...result, [key]: allHold(conditions, withResult()) };
    if (result[key] instanceof Unknown && !pending) step.wait();
    return result[key] as Maybe<boolean>;
  };
  const changed = judge("changed", task.changedWhen);
  step.describe({ changed });
  const failed = judge("failed", task.failedWhen);
  const retrying = task.retry && ran ? retry(work, task.retry, failed, withResult(), planner) : undefined;
  if (retrying === "again") return;
  if (retrying)
    result = { ...result, failed: true, attempts: Math.max(attempt, 1), msg: result.msg ?? retrying.message };

  register(work, conditional || open ? UNKNOWN : result, planner);
  for (const [name, value] of Object.entries(facts)) state.variables.set(name, conditional ? UNKNOWN : value);
  if (passive) return;
  if (result.failed === true) {
    const found =
      ending instanceof Problem ? ending : failure(result, failed === true ? task.failedWhen : [], retrying);
    const problem = hides === "all" ? new Problem(found.code, `it failed ${HIDDEN}`) : found;
    if (!planner.flag(task, "ignore_errors", scope)) step.fail(problem, result);
    else step.warn("ignored", `${step.info.task} failed, which it ignores: ${problem.message}`);
  } else if (changed !== false) {
    notify(handlersOf(task, scope, planner), task, changed !== true || conditional, planner);
  }
}

/** For a task whose outcome cannot be told yet: all that it sets is unknown, and its handlers may run. */
export function concludeUnknown(work: TaskWork, planner: Planner): void {
  const { task } = work;
  const { run, state, step } = planner;
  const names = run.setBy(task);
  for (const name of names) state.variables.set(name, UNKNOWN);
  if (run.moduleFor(task.action.schema)?.definesHostFacts)
    state.variables.addHostFacts(
      Object.fromEntries(names.filter((name) => name !== task.register).map((name) => [name, UNKNOWN])),
      true,
    );
  register(work, UNKNOWN, planner);
  step.describe({ changed: UNKNOWN });
  // Planning the task has met any error in its `notify` already, or will.
  if (!work.passive)
    new Diagnostics().attempt(() => notify(handlersOf(task, scopeOf(work, planner), planner), task, true, planner));
}

/** Masks the texts of a task with `no_log` wherever they turn up later. A short text may be a common word, and is left. */
export function conceal(value: Value, { input }: Planner): void {
  someLeaf(value, (leaf) => {
    if (typeof leaf === "string" && leaf.length >= 6 && leaf.length < 65_536) input.run.secrets.hide(leaf);
    return false;
  });
}

/** Puts another try on the agenda if one is called for. It returns the failure once no tries are left. */
function retry(
  work: TaskWork,
  { until, retries, delay }: Retry,
  failed: Maybe<boolean>,
  scope: Scope,
  { step, state }: Planner,
): "again" | Problem | undefined {
  const { attempt = 0 } = work;
  const done = until.length > 0 ? allHold(until, scope) : failed instanceof Unknown ? failed : !failed;
  if (done instanceof Unknown && !step.info.pending) step.wait();
  if (done !== false) return undefined;
  if (attempt >= (retries ? amount(retries, scope) : 3)) {
    const why = until.length > 0 ? `this does not hold: ${spell(until)}` : "it still fails";
    return new Problem("task-failed", `after ${plural(attempt + 1, "attempt")}, ${why}`);
  }
  step.describe({ changed: false });
  state.agenda.next([
    { kind: "pause", seconds: delay ? amount(delay, scope) : 5 },
    { ...work, attempt: attempt + 1 },
  ]);
  return "again";
}

function register({ task, turn }: TaskWork, result: Value, { state }: Planner): void {
  if (task.register === undefined) return;
  state.variables.set(task.register, result, "result");
  if (turn) state.update({ loopResults: [...state.flow.loopResults, result] });
}

function spell(conditions: readonly Condition[]): string {
  return conditions.map(({ text }) => text).join(" and ");
}

function failure(result: ValueMap, failedWhen: readonly Condition[], exhausted?: Problem): Problem {
  const { message: own, output } = failureOf(result);
  const message = failedWhen.length > 0 ? `failed_when holds: ${spell(failedWhen)}` : own;
  return new Problem("task-failed", [...new Set([exhausted?.message ?? message, message])].join("; "), { output });
}
