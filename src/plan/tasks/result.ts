import { Problem } from "../../common/diagnostic.js";
import { mapValues } from "../../common/maps.js";
import { plural } from "../../common/plural.js";
import { type Maybe, someLeaf, toText, UNKNOWN, Unknown, type Value, type ValueMap } from "../../common/value.js";
import { moduleFor } from "../../modules/index.js";
import { FINISHED_JOB } from "../../modules/support/background.js";
import type { Retry } from "../../project/model.js";
import { allHold, type Condition } from "../../template/condition.js";
import type { Scope } from "../../template/scope.js";
import { flag } from "../../variables/keywords.js";
import { setBy } from "../../variables/run-context.js";
import type { Walk } from "../planner.js";
import type { TaskWork } from "../state.js";
import { HIDDEN } from "../step.js";
import { handlersOf, notify } from "./handlers.js";
import { amount, localsOf, waiting } from "./loop.js";

/** Records how a task ended: judges it, registers its result, sets its facts and notifies its handlers. */
export function conclude(work: TaskWork, ending: ValueMap | Problem, walk: Walk, facts: ValueMap = {}): void {
  const { task, passive, attempt = 0 } = work;
  const { step, progress } = walk;
  const locals = localsOf(work);
  const given: ValueMap = ending instanceof Problem ? { failed: true, msg: ending.message } : ending;
  const result: ValueMap = {
    changed: step.changes.some((change) => !change.quiet),
    failed: false,
    ...(task.settings.has("async") &&
      !given.skipped && { ansible_job_id: FINISHED_JOB, started: true, finished: true }),
    ...given,
    ...localsOf({ ...work, outer: {} }),
    ...(task.retry && { attempts: attempt + 1 }),
  };
  if (step.hides === "all")
    conceal([facts, ...["stdout", "stderr", "content", "json"].map((key) => result[key] ?? null)], walk);
  const withResult = (): Scope =>
    walk.scope(task, {
      ...locals,
      ...facts,
      ...(task.register === undefined ? {} : { [task.register]: step.open ? UNKNOWN : result }),
    });
  const judge = (key: string, conditions: readonly Condition[]): Maybe<boolean> => {
    if (conditions.length > 0 && !result.skipped && !passive && !(ending instanceof Problem))
      result[key] = allHold(conditions, withResult());
    if (result[key] instanceof Unknown && !step.finish) step.decided = false;
    return result[key] as Maybe<boolean>;
  };
  step.changed = judge("changed", task.changedWhen);
  const failed = judge("failed", task.failedWhen);
  const retrying =
    task.retry && !result.skipped && !passive ? retry(work, task.retry, failed, withResult(), walk) : undefined;
  if (retrying === "again") return;
  if (retrying)
    Object.assign(result, { failed: true, attempts: Math.max(attempt, 1), msg: result.msg ?? retrying.message });

  step.result = result;
  register(work, step.conditional || step.open ? UNKNOWN : result, walk);
  for (const [name, value] of Object.entries(facts)) progress.facts.set(name, step.conditional ? UNKNOWN : value);
  // A fact is as good as a result if it was made from one, or if its module asked the host.
  for (const name of Object.keys(facts)) {
    if (walk.readResult || moduleFor(task.action.schema)?.needs) progress.results.add(name);
  }
  if (passive) return;

  const scope = walk.scope(task, locals);
  if (result.failed === true) {
    const found =
      ending instanceof Problem ? ending : failure(result, failed === true ? task.failedWhen : [], retrying);
    const problem = step.hides === "all" ? new Problem(found.code, `it failed ${HIDDEN}`) : found;
    if (!flag(task, "ignore_errors", scope, step)) step.problem = problem.with({ span: step.span });
    else step.warn("ignored", `${step.task} failed, which it ignores: ${problem.message}`);
  } else if (step.changed !== false) {
    notify(handlersOf(task, scope, walk), task, step.changed !== true || step.conditional, walk);
  }
}

/** Puts another try on the agenda if one is called for. It gives the failure once there are none left. */
function retry(
  work: TaskWork,
  { until, retries, delay }: Retry,
  failed: Maybe<boolean>,
  scope: Scope,
  walk: Walk,
): "again" | Problem | undefined {
  const { step, progress } = walk;
  const { attempt = 0 } = work;
  const done = until.length > 0 ? allHold(until, scope) : failed instanceof Unknown ? failed : !failed;
  if (done instanceof Unknown && !step.finish) step.decided = false;
  if (done !== false) return undefined;
  if (attempt >= (retries ? amount(retries, scope) : 3)) {
    const wanted = until.map((each) => each.text).join(" and ");
    return new Problem(
      "task-failed",
      `after ${plural(attempt + 1, "attempt")}, ${wanted ? `this does not hold: ${wanted}` : "it still fails"}`,
    );
  }
  step.changed = false;
  progress.next([waiting(delay ?? 5, scope), { ...work, attempt: attempt + 1 }]);
  return "again";
}

/** Adds to the facts that modules have reported of the host. */
export function addHostFacts(facts: Maybe<ValueMap> | undefined, { progress, step }: Walk): void {
  const { loaded } = progress;
  if (facts instanceof Unknown) progress.loaded = { ...loaded, anything: true };
  else if (facts)
    progress.loaded = {
      ...loaded,
      hostFacts: { ...loaded.hostFacts, ...(step.conditional ? mapValues(facts, () => UNKNOWN) : facts) },
    };
}

/** Masks the texts of a task with `no_log` wherever they turn up later. A short one would only be a common word. */
export function conceal(value: Value, { run }: Walk): void {
  someLeaf(value, (leaf) => {
    if (typeof leaf === "string" && leaf.length >= 6 && leaf.length < 65_536) run.secrets.hide(leaf);
    return false;
  });
}

/** For a task whose outcome cannot be told yet: all that it sets is unknown, and its handlers may run. */
export function concludeUnknown(work: TaskWork, walk: Walk): void {
  const { task, passive } = work;
  for (const name of setBy(task)) walk.progress.facts.set(name, UNKNOWN);
  register(work, UNKNOWN, walk);
  walk.step.changed = UNKNOWN;
  if (passive) return;
  try {
    notify(handlersOf(task, walk.scope(task, localsOf(work)), walk), task, true, walk);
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

function failure({ msg, stdout, stderr }: ValueMap, failedWhen: readonly Condition[], exhausted?: Problem): Problem {
  const message =
    failedWhen.length > 0
      ? `failed_when holds: ${failedWhen.map((each) => each.text).join(" and ")}`
      : toText(msg ?? "it failed");
  return new Problem("task-failed", [...new Set([exhausted?.message ?? message, message])].join("; "), {
    output: toText(stderr || stdout || "") || undefined,
  });
}
