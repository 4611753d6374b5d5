import { Problem } from "../common/diagnostic.js";
import type { Query } from "../host/probe.js";
import { modules } from "../modules/index.js";
import type { ManagedFile, Outcome } from "../modules/module.js";
import { managedNeeds } from "../modules/support/managed.js";
import { evaluateArguments } from "../project/action.js";
import type { Task } from "../project/model.js";
import { allHold } from "../template/condition.js";
import { evaluate } from "../template/template.js";
import { hasUnknown, toText, UNKNOWN, Unknown, type ValueMap } from "../template/value.js";
import { conclude, concludeUnknown } from "./conclude.js";
import { effectiveUser } from "./connection.js";
import { drive } from "./drive.js";
import { handlersOf } from "./handlers.js";
import { loopVariables } from "./loop.js";
import { hostContext, taskContext, withHomes } from "./module-context.js";
import type { TaskWork } from "./progress.js";
import { unitNeeds } from "./services/objects.js";
import type { Variables } from "./variables.js";
import { NOT_YET_SEEN } from "./view.js";
import type { Walk } from "./walk.js";

interface Planned {
  readonly outcome: Outcome;
  readonly user: string;
  readonly needs: readonly Query[];
}

/** Plans a task, or one turn of its loop, into the walk's current step. */
export function planTask(work: TaskWork, walk: Walk, hold: boolean): void {
  const { task, turn } = work;
  const { step } = walk;
  const scope = walk.scope(task, loopVariables(task, turn));
  step.role = task.role?.name;
  step.taskId = task.id;
  step.span = task.action.args.keySpan;
  step.task = label(work, scope);
  if (work.passive) {
    look(work, scope, walk);
    return;
  }

  let planned: Planned | undefined;
  try {
    walk.readResult = false;
    const runs = allHold(task.when, scope);
    if (runs === false) {
      // `when: r.changed` is false at nearly every run, and does not mean that the task's files should go.
      if (walk.readResult) spare(work, scope, walk);
      conclude(work, { skipped: true }, walk);
      return;
    }
    step.conditional = runs !== true || work.notified?.unsure === true || turn?.unsure === true;
    handlersOf(task, scope, walk);
    planned = planModule(work, scope, walk);
  } catch (error) {
    if (error instanceof Problem && task.ignoreErrors && !step.uncertain && !step.conditional && !walk.view.offline) {
      spare(work, scope, walk);
      conclude(work, error, walk);
      return;
    }
    walk.progress.ledger.spared.add(task.id);
    concludeUnknown(work, walk);
    throw error;
  }
  if (!planned) {
    step.blocked = true;
    walk.progress.ledger.spared.add(task.id);
    concludeUnknown(work, walk);
    return;
  }

  const { outcome, user, needs } = planned;
  const { result = {}, facts = {}, afterwards } = outcome;
  step.message = outcome.message;
  if (outcome.warning !== undefined) step.warn("module", outcome.warning);
  const judged = task.ignoreErrors || task.changedWhen.length + task.failedWhen.length > 0;
  if (step.changes.length > 0 && (afterwards || judged)) {
    step.finish = (later, replies) => {
      later.view.ask(needs);
      const host = hostContext(
        taskContext(task, user, later.scope(task, loopVariables(task, turn)), later),
        step.files,
        later,
      );
      conclude(work, replies instanceof Problem ? replies : (afterwards?.(host, replies) ?? result), later, facts);
    };
    if (hold) return;
  } else if (hasUnknown([result, facts, outcome.message ?? null])) {
    step.decided = false;
  }
  conclude(work, step.finish && task.ignoreErrors ? { ...result, failed: UNKNOWN } : result, walk, facts);
  // A command that claims to change nothing is taken at its word.
  if (step.changed === false) walk.progress.uncertain = step.uncertain;
}

function label({ task, turn }: TaskWork, scope: Variables): string {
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

/** Undefined if an argument that the module must know is unknown. */
function planModule(work: TaskWork, scope: Variables, walk: Walk): Planned | undefined {
  const { task } = work;
  const { step, view, progress } = walk;
  const module = modules.get(task.action.schema);
  if (!module) return undefined;
  const written = evaluateArguments(task.action, scope);
  const user = effectiveUser(task, walk.subject.login, scope);
  if (user instanceof Unknown) return undefined;
  const context = taskContext(task, user, scope, walk);
  const args = withHomes(written, task, context);

  const unknown = Object.keys(args).filter((key) => hasUnknown(args[key] ?? null));
  const known: ValueMap = Object.fromEntries(Object.entries(args).filter(([key]) => !unknown.includes(key)));
  const needs = module.needs?.(known, user) ?? [];
  view.ask(needs);
  if (unknown.length > 0) step.decided = false;
  if (module.acceptsUnknown !== "all" && unknown.some((key) => !module.acceptsUnknown?.includes(key))) return undefined;

  step.files = module.files?.(args, context) ?? [];
  for (const file of step.files) {
    view.ask([...managedNeeds(file), ...unitNeeds(file)]);
    if (file.content instanceof Unknown) step.decided = false;
  }

  const plan = module.plan(args, hostContext(context, step.files, walk));
  if (!("next" in plan)) return { outcome: plan, user, needs };
  const declare = (files: readonly ManagedFile[]): void => {
    if (!work.passive || walk.surveying) progress.ledger.declare(files, task.role, task.id);
  };
  const outcome = drive(plan, { ...work, role: task.role, user }, walk, () => declare(step.files));
  // A file that the module has given up is not an orphan either.
  if (outcome.files?.length === 0) for (const { path } of step.files) progress.ledger.spared.add(path);
  step.files = outcome.files ?? step.files;
  declare(step.files);
  return { outcome, user, needs };
}

/** Keeps the files of a task that does not run from being removed. If they cannot be named, all that it ever wrote stay. */
function spare({ task }: TaskWork, scope: Variables, walk: Walk): void {
  const { spared } = walk.progress.ledger;
  const module = modules.get(task.action.schema);
  if (!module?.files) return;
  const { readOnly } = walk;
  walk.readOnly = true;
  try {
    const args = evaluateArguments(task.action, scope);
    const user = effectiveUser(task, walk.subject.login, scope);
    const context = taskContext(task, toText(user), scope, walk);
    if (hasUnknown([args, user])) spared.add(task.id);
    else for (const { path } of module.files(withHomes(args, task, context), context)) spared.add(path);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    spared.add(task.id);
  } finally {
    walk.readOnly = readOnly;
  }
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
