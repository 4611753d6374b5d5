import { extend } from "../common/extend.js";
import type { Planner } from "./planner.js";
import { driftOf } from "./resources/drift.js";
import { previousOf } from "./resources/originals.js";
import type { PlannedChange } from "./step.js";

/** Adds a change to the step. From here on, the planner sees the host as the change leaves it. */
export function record(planned: PlannedChange, { input, step, view, state, mode }: Planner, byHandler = false): void {
  const drift = driftOf(planned, input.stack, state.resources, view);
  const on = step.info.delegate?.host;
  const previous = on === undefined ? previousOf(planned, input.stack, state.resources, view) : undefined;
  const change = extend(planned, { drift, previous, removal: mode.removing, on });
  step.add(change);
  for (const prediction of change.predicts ?? []) view.predictions.add(prediction);
  if (change.opaque) state.setUncertain(true);
  state.resources.record(change, byHandler);
}
