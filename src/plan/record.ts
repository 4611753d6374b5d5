import type { Planner } from "./planner.js";
import { driftOf } from "./resources/drift.js";
import type { PlannedChange } from "./step.js";

/** Adds a change to the step. From here on, the planner sees the host as the change leaves it. */
export function record(planned: PlannedChange, { input, step, view, state, mode }: Planner, byHandler = false): void {
  const drift = driftOf(planned, input.stack, state.resources, view);
  const change = { ...planned, drift, removal: mode.removing, on: step.info.delegate?.host };
  step.add(change);
  for (const prediction of change.predicts ?? []) view.predictions.add(prediction);
  if (change.opaque) state.setUncertain(true);
  state.resources.record(change, byHandler);
}
