import { withTimeLimit } from "../../formats/shell.js";
import type { Effects } from "../../modules/module.js";
import type { Role } from "../../project/model.js";
import type { Walk } from "../planner.js";
import { record } from "../record.js";
import { stopBeforeDeleting } from "../services/operations.js";
import { serve } from "../services/requests.js";
import type { TaskWork } from "../state.js";
import { HIDDEN } from "../step.js";

/** On whose behalf a plan is made. */
export interface Asker extends Pick<TaskWork, "passive" | "notified"> {
  readonly role?: Role;
  /** The default is the shell's user. */
  readonly user?: string;
  /** The seconds after which each change is ended. */
  readonly timeLimit?: number;
}

/** Takes each change and request that a plan yields into the walk. `beforeRequest` runs before each request. */
export function drive<T>(plan: Effects<T>, asker: Asker, walk: Walk, beforeRequest?: () => void): T {
  for (let next = plan.next(); ; next = plan.next()) {
    if (next.done) return next.value;
    const effect = next.value;
    if ("want" in effect) {
      beforeRequest?.();
      if (!asker.passive || walk.surveying) serve(effect, asker, walk);
    } else if (asker.passive) {
      for (const prediction of effect.predicts ?? []) walk.view.predictions.add(prediction);
    } else {
      if (effect.action === "delete") stopBeforeDeleting(effect.id, walk);
      record(
        {
          ...effect,
          id: walk.step.hides === "all" && effect.action === "run" ? HIDDEN : effect.id,
          user: effect.privileged ? undefined : asker.user,
          role: asker.role,
          ...(asker.timeLimit &&
            effect.input === undefined && {
              run: withTimeLimit(effect.run, asker.timeLimit),
              seconds: asker.timeLimit,
            }),
        },
        walk,
        asker.notified !== undefined,
      );
    }
  }
}
