import type { Effects, HostContext, ManagedFile } from "../../modules/module.js";
import { ensureManaged } from "../../modules/support/managed.js";
import { hostContext, taskContext } from "../module-context.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import type { PlannedChange } from "../step.js";
import { presentServices } from "./catalogue.js";
import { foreseeLosses } from "./data-loss.js";
import { stopBeforeDeleting } from "./operations.js";

/** Records a change of a module's. If it deletes unit files, their services are stopped first. */
export function recordChange(change: PlannedChange, planner: Planner, byHandler = false): void {
  if (change.action === "delete") stopBeforeDeleting(change.id, planner);
  if (change.reboots) {
    const services = presentServices("", planner);
    foreseeLosses([...services.keys()], false, services, planner);
  }
  record(change, planner, byHandler);
}

/** Plans what makes a file or a secret be as given, where no task asks for that. The changes run as the shell's user. */
export function ensureResource(file: ManagedFile, planner: Planner): void {
  recordEffects((host) => ensureManaged(file, host), planner);
}

/** Records the changes of a module's helper, where no task asks for them. */
export function recordEffects(plan: (host: HostContext) => Effects<void>, planner: Planner): void {
  const { shellUser, login } = planner.input;
  const task = taskContext(undefined, shellUser ?? login.user, planner.scope(), planner);
  for (const effect of plan(hostContext(task, [], planner))) if ("action" in effect) recordChange(effect, planner);
}
