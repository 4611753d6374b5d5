import type { ManagedFile } from "../../modules/module.js";
import { ensureManaged } from "../../modules/support/managed.js";
import { hostContext, taskContext } from "../module-context.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import type { PlannedChange } from "../step.js";
import { stopBeforeDeleting } from "./operations.js";

/** Records a change of a module's. If it deletes unit files, their services are stopped first. */
export function recordChange(change: PlannedChange, planner: Planner, byHandler = false): void {
  if (change.action === "delete") stopBeforeDeleting(change.id, planner);
  record(change, planner, byHandler);
}

/** Plans what makes a file or a secret be as given, where no task asks for that. The changes run as the shell's user. */
export function ensureResource(file: ManagedFile, planner: Planner): void {
  const { shellUser, login } = planner.input;
  const task = taskContext(undefined, shellUser ?? login.user, planner.scope(), planner);
  for (const effect of ensureManaged(file, hostContext(task, [], planner)))
    if ("action" in effect) recordChange(effect, planner);
}
