import { Diagnostics } from "../../common/diagnostic.js";
import { UNKNOWN, type Value } from "../../common/value.js";
import { isAmong, type Role, type TaskEntry } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import { type Enclosing, enclosingOf, isTaskPart, type Work, type WorkOf, workFor } from "../agenda.js";
import type { Planner } from "../planner.js";
import { NOT_THIS_TIME, retainUnreached } from "./retain.js";

// The control flow that leaves tasks out: a block's rescue, and `meta`.

/** Whether a block would catch a failure now. */
export function isGuarded({ state }: Planner): boolean {
  return state.agenda.openBlocks > 0;
}

/** Goes on after a block whose tasks have all succeeded. */
export function endBlock(work: WorkOf<"end block">, planner: Planner): void {
  const { run, state, view } = planner;
  const under = enclosingOf(work);
  // With no host to fail on, the rescue is planned all the same, for its errors.
  if (view.offline && work.rescue.length > 0) setFailure(UNKNOWN, UNKNOWN, planner);
  if (!view.offline) retainUnreached(work.rescue, under, NOT_THIS_TIME, planner);
  const rescue = view.offline ? workFor(work.rescue, { ...under, unsure: true }, run.selection) : [];
  state.agenda.next([...rescue, ...workFor(work.always, under, run.selection)]);
}

function setFailure(task: Value, result: Value, { state }: Planner): void {
  state.variables.set("ansible_failed_task", task, "result");
  state.variables.set("ansible_failed_result", result, "result");
}

/** Hands the step's failure to the nearest block, if it has failed and there is one. A loop's other turns come first. */
export function catchFailure(planner: Planner, inLoop: boolean): void {
  const { run, step, state, view } = planner;
  if (!step.failure) return;
  const { problem, result = { failed: true, msg: problem.message } } = step.failure;
  const at = state.agenda.endOfOpenBlock();
  // With no connection, any other problem is a mistake in the project.
  if (at < 0 || (view.offline && (problem.code !== "task-failed" || step.info.conditional))) return;
  step.clearFailure();
  state.update({ caught: true, loopFailure: inLoop ? (state.flow.loopFailure ?? problem) : undefined });
  if (inLoop) return;

  const dropped = state.agenda.drop(at);
  const end = dropped.pop() as WorkOf<"end block">;
  retainDropped(dropped, planner);
  const expand = (entries: readonly TaskEntry[], more: Enclosing = {}): Work[] =>
    workFor(entries, { ...enclosingOf(end), ...more }, run.selection);
  if (end.rescue.length === 0) {
    state.agenda.next([...expand(end.always), { kind: "fail", problem }]);
    return;
  }
  const { task } = step.info;
  step.warn("rescued", `${task ?? "a task"} failed, and its block rescues it: ${problem.message}`, {
    span: problem.details.span,
  });
  setFailure({ name: task ?? "" }, result, planner);
  state.agenda.next([
    ...expand(end.rescue, { dependsOn: "result" }),
    ...(end.always.length > 0 ? [{ ...end, rescue: [] }] : []),
  ]);
}

/** Plans a `meta` task that has a condition, or that ends the play or the role. */
export function planMeta({ meta, outer, unsure, passive }: WorkOf<"meta">, planner: Planner): void {
  const { step, state } = planner;
  step.describe({ span: meta.span, conditional: unsure === true });
  const condition = (): unknown => allHold(meta.when, planner.scope(meta, outer));
  const holds = passive ? new Diagnostics().attempt(condition) : condition();
  if (!holds) step.skip("its condition is false");
  else if (holds !== true) step.describe({ conditional: true });
  if (holds && meta.does !== "flush_handlers") endHost(planner, meta.does === "end_role" ? meta.role : undefined);
  else if (holds && !passive) state.agenda.next([{ kind: "flush" }]);
}

/** Drops the host's remaining tasks in this play, or those of one role. If the step is conditional, they only become so too. */
export function endHost(planner: Planner, role?: Role): void {
  const { step, state } = planner;
  const inRole = (work: Work): boolean => {
    if (work.kind === "begin block" || work.kind === "end block")
      return [...work.rescue, ...work.always].every((entry) => "role" in entry && entry.role === role);
    const owner = work.kind === "task" ? work.task.role : work.kind === "meta" ? work.meta.role : undefined;
    return isAmong(owner, new Set(role && [role]));
  };
  // A role's tasks end where other work begins. Its handlers and its next inclusion come after that.
  const rest = state.agenda.drop(role ? state.agenda.stack.findLastIndex((work) => !inRole(work)) + 1 : 0);
  if (step.info.conditional) {
    state.agenda.next(rest.map((work) => (isTaskPart(work) ? { ...work, unsure: true } : work)));
    state.resources.retain({ by: "all", certain: true });
    return;
  }
  // What the play has changed so far still gets its handlers and restarts.
  state.agenda.next(rest.filter((work) => !isTaskPart(work)));
  state.update({
    cut: new Set([...state.flow.cut, ...rest.flatMap((work) => (work.kind === "task" ? [work.task.role] : []))]),
  });
  retainDropped(rest, planner);
}

function retainDropped(dropped: readonly Work[], planner: Planner): void {
  for (const work of dropped) {
    if (work.kind === "task") retainUnreached([work.task], work, NOT_THIS_TIME, planner);
    if (work.kind === "end block") retainUnreached([...work.rescue, ...work.always], work, NOT_THIS_TIME, planner);
  }
}
