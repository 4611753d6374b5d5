import { Diagnostics } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import { UNKNOWN } from "../../common/value.js";
import { isAmong, type Role, type TaskEntry } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import type { Walk } from "../planner.js";
import type { Work } from "../state.js";
import { circumstancesOf, type Progress } from "../state.js";
import { EVERYTHING, spareAll } from "./retain.js";

type BlockEnd = Extract<Work, { kind: "end block" }>;

/** Whether a block would catch a failure now. */
export function isGuarded({ progress }: Walk): boolean {
  return progress.agenda.some(({ kind }) => kind === "end block");
}

/** The block's tasks have all succeeded. */
export function endBlock(work: BlockEnd, walk: Walk): void {
  const { run, progress, view } = walk;
  const under = circumstancesOf(work);
  spareAll(work.rescue, walk);
  // With no host to fail on, the rescue is walked all the same, for its errors.
  if (view.offline && work.rescue.length > 0) setFailure(UNKNOWN, UNKNOWN, progress);
  const rescue = view.offline ? run.selection.expand(work.rescue, { ...under, unsure: true }) : [];
  progress.next([...rescue, ...run.selection.expand(work.always, under)]);
}

function setFailure(task: Value, result: Value, { facts, results }: Progress): void {
  for (const [name, value] of Object.entries({ ansible_failed_task: task, ansible_failed_result: result })) {
    facts.set(name, value);
    results.add(name);
  }
}

/** Hands the step's failure to the nearest block, if there is one. */
export function catchFailure(walk: Walk): void {
  const { step, progress, run } = walk;
  const { problem } = step;
  const at = progress.agenda.findLastIndex(({ kind }) => kind === "end block");
  step.late = progress.caught;
  // With no connection, any other problem is a mistake in the project.
  if (!problem || at < 0 || (walk.view.offline && (problem.code !== "task-failed" || step.conditional))) return;
  step.problem = undefined;
  progress.caught = true;
  if (step.inLoop) {
    progress.loopFailure ??= problem;
    return;
  }
  const [end, ...dropped] = progress.agenda.splice(at) as [BlockEnd, ...Work[]];
  spareWork(dropped, walk);
  const expand = (entries: readonly TaskEntry[]): Work[] => run.selection.expand(entries, circumstancesOf(end));
  if (end.rescue.length === 0) {
    const perform = (): never => {
      throw problem;
    };
    progress.next([...expand(end.always), { kind: "chore", ofTask: true, perform }]);
    return;
  }
  step.warnings.push({
    severity: "warning",
    code: "rescued",
    message: `${step.task ?? "a task"} failed, and its block rescues it: ${problem.message}`,
    span: problem.details.span,
  });
  setFailure({ name: step.task ?? "" }, step.result ?? { failed: true, msg: problem.message }, progress);
  progress.next([...expand(end.rescue), ...(end.always.length > 0 ? [{ ...end, rescue: [] }] : [])]);
}

/** `meta`, where it has a condition or ends the play. */
export function steer({ meta, outer, unsure, passive }: Extract<Work, { kind: "meta" }>, walk: Walk): void {
  const { step, progress } = walk;
  step.span = meta.span;
  step.conditional = unsure === true;
  const holds = passive
    ? new Diagnostics().attempt(() => allHold(meta.when, walk.scope(meta, outer)))
    : allHold(meta.when, walk.scope(meta, outer));
  if (!holds) return;
  step.conditional ||= holds !== true;
  if (meta.does === "flush_handlers") {
    if (!passive) progress.next([{ kind: "flush" }]);
  } else {
    endHost(walk, meta.does === "end_role" ? meta.role : undefined);
  }
}

/** Drops the host's remaining tasks in this play, or those of one role. If the step is conditional, they only become so too. */
export function endHost(walk: Walk, role?: Role): void {
  const { step, progress } = walk;
  const inRole = (work: Work): boolean =>
    (work.kind === "task" || work.kind === "meta") &&
    isAmong((work.kind === "task" ? work.task : work.meta).role, new Set(role && [role]));
  // A role's tasks end where the first task of another begins. Its handlers and its next inclusion are further on.
  const from = role
    ? progress.agenda.findLastIndex(
        (work) =>
          !inRole(work) &&
          !(
            work.kind === "end block" &&
            [...work.rescue, ...work.always].every((entry) => "role" in entry && entry.role === role)
          ),
      ) + 1
    : 0;
  const ends = (work: Work, at: number): boolean => at >= from && isOfTasks(work);
  if (step.conditional) {
    progress.agenda = progress.agenda.map((work, at) => (ends(work, at) ? { ...work, unsure: true } : work));
    progress.ledger.spared.add(EVERYTHING);
    return;
  }
  // What the play has changed so far still gets its handlers and restarts.
  const dropped = progress.agenda.filter(ends);
  progress.agenda = progress.agenda.filter((work, at) => !ends(work, at));
  progress.cut = new Set([
    ...progress.cut,
    ...dropped.flatMap((work) => (work.kind === "task" ? [work.task.role] : [])),
  ]);
  spareWork(dropped, walk);
}

function isOfTasks(work: Work): boolean {
  return (
    ["task", "meta", "end loop", "end block", "requires"].includes(work.kind) ||
    (work.kind === "chore" && work.ofTask === true)
  );
}

function spareWork(dropped: readonly Work[], walk: Walk): void {
  spareAll(
    dropped.flatMap((work) =>
      work.kind === "task" ? work.task : work.kind === "end block" ? [...work.rescue, ...work.always] : [],
    ),
    walk,
  );
}
