import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, toText, type ValueMap } from "../../common/value.js";
import { moduleFor } from "../../modules/index.js";
import { tidy } from "../../modules/support/attributes.js";
import { allTasks } from "../../project/all-tasks.js";
import { evaluateArguments } from "../../project/arguments.js";
import { HANDOVER, type Task, type TaskEntry } from "../../project/model.js";
import { Template } from "../../template/template.js";
import { effectiveUser } from "../../variables/keywords.js";
import type { Variables } from "../../variables/variables.js";
import { taskContext, withHomes } from "../module-context.js";
import type { Walk } from "../planner.js";
import type { TaskWork } from "../state.js";

/** Among the paths and ids of tasks whose files stay, this stands for all. */
export const EVERYTHING = "*";

/** The ids under which the entries' files are recorded. Nobody can tell those behind an include whose name is a template. */
export function taskIds(entries: readonly TaskEntry[]): string[] {
  return allTasks(entries).map(({ id, include, action }) => {
    const vague =
      include &&
      include.of !== "vars" &&
      [...action.args.entries].some(([key, { value }]) => key !== "apply" && value instanceof Template);
    return vague ? EVERYTHING : id;
  });
}

/** Keeps all that some tasks ever wrote from being removed, though they do not run. */
export function spareAll(entries: readonly TaskEntry[], { progress }: Walk): void {
  for (const id of taskIds(entries)) progress.ledger.spared.add(id);
}

/** Keeps the files that a task may write, now that Ansible runs it. A module that writes Quadlets chooses their paths itself. */
export function spareHandedOver(task: Task, { dest, path, state }: ValueMap, { step, progress }: Walk): void {
  const paths = [dest, path].filter((each) => typeof each === "string").map(tidy);
  step.mayWrite = [state === "quadlet" ? EVERYTHING : task.id, ...paths];
  for (const key of step.mayWrite) progress.ledger.spared.add(key);
}

/** Keeps the files of a task that does not run from being removed. If they cannot be named, all that it ever wrote stay. */
export function spare({ task }: TaskWork, scope: Variables, walk: Walk): void {
  const { spared } = walk.progress.ledger;
  if (task.include || task.action.schema === HANDOVER) spareAll([task], walk);
  const module = moduleFor(task.action.schema);
  if (!module?.files) return;
  const { readOnly } = walk;
  walk.readOnly = true;
  try {
    const args = evaluateArguments(task.action, scope);
    const user = effectiveUser(task, walk.subject.login, scope);
    const context = taskContext(task, toText(user), scope, walk);
    if (hasUnknown([args, user])) spared.add(task.id);
    else for (const { path } of module.files(withHomes(args, task, context, walk), context)) spared.add(path);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    spared.add(task.id);
  } finally {
    walk.readOnly = readOnly;
  }
}
