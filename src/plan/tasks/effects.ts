import { extend } from "../../common/extend.js";
import { withTimeLimit } from "../../formats/shell.js";
import type { Change, Effects } from "../../modules/module.js";
import type { Planner } from "../planner.js";
import { recordChange } from "../services/record-change.js";
import { type Requester, serve } from "../services/requests.js";
import { HIDDEN, type PlannedChange } from "../step.js";

/** The task on whose behalf a module plans. */
interface Owner extends Requester {
  /** The default is the shell's user. */
  readonly user?: string;
  /** The seconds after which each change is ended. */
  readonly timeLimit?: number;
}

function asPlanned(change: Change, { user, role, timeLimit }: Owner, hidden: boolean): PlannedChange {
  const planned = extend(change, {
    id: hidden && change.action === "run" ? HIDDEN : change.id,
    user: change.privileged ? undefined : user,
    role,
  });
  if (!timeLimit || change.input !== undefined) return planned;
  return { ...planned, run: withTimeLimit(change.run, timeLimit), seconds: timeLimit, plain: undefined };
}

/** Takes each change and service request that a module yields into the step, and returns what the module returns. */
export function takeEffects<T>(effects: Effects<T>, owner: Owner, planner: Planner, beforeRequest?: () => void): T {
  for (let next = effects.next(); ; next = effects.next()) {
    if (next.done) return next.value;
    const effect = next.value;
    if ("want" in effect) {
      beforeRequest?.();
      if (!owner.passive || planner.input.readOnly) serve(effect, owner, planner);
    } else if (owner.passive) {
      for (const prediction of effect.predicts ?? []) planner.view.predictions.add(prediction);
    } else {
      recordChange(asPlanned(effect, owner, planner.step.info.hides === "all"), planner, owner.notified !== undefined);
    }
  }
}
