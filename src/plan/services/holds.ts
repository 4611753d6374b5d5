import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import { holdPath, holdsOn, isHeld, setHold } from "../../host/holds.js";
import { predict } from "../../host/probe.js";
import { type UnitState, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { ownServices } from "./catalogue.js";

/** Records that a unit is held, or no longer, because of the stop of `cause`. */
export function changeHold(unit: string, cause: string, held: boolean, planner: Planner): void {
  const state = planner.view.see(unitNamed(unit));
  if (holdsOn(unit, state).includes(cause) === held) return;
  const path = holdPath(unit, cause);
  const DropInPaths = held ? `${state.DropInPaths} ${path}` : state.DropInPaths.replace(path, "");
  record(
    {
      ...{ action: held ? "create" : "delete", kind: "hold", id: unit },
      reason: unit === cause ? undefined : `it goes with ${showUnit(cause)}`,
      run: setHold(unit, cause, held),
      undo: { restore: setHold(unit, cause, !held) },
      predicts: [predict(unitNamed(unit), { ...state, DropInPaths })],
    },
    planner,
  );
  planner.state.resources.unitsChanged(homeOf(unit));
}

/** Why a unit is held, and what ends that. */
export function describeHold(unit: string, state: UnitState): { why: string; hint: string } {
  const [cause = unit] = holdsOn(unit, state);
  const why =
    state.LoadState === "masked" ? "it is masked" : `${cause === unit ? "it" : showUnit(cause)} was stopped on purpose`;
  return { why, hint: `"tsdeploy start INVENTORY ${bareName(cause)}" ends the hold` };
}

/** Says which of the services that the play wants running are held. */
export function warnOfHolds(planner: Planner): void {
  const { view, state, step } = planner;
  if (view.offline) return;
  const { desired } = state.services;
  const units = [...new Set([...desired.keys(), ...ownServices(planner).keys()])].filter(
    (unit) => desired.get(unit)?.state !== "stopped",
  );
  for (const [index, found] of view.seeAll(units.map((unit) => unitNamed(unit))).entries()) {
    const unit = units[index] as string;
    if (!isHeld(found) || (found.LoadState === "masked" && !desired.has(unit))) continue;
    const { why, hint } = describeHold(unit, found);
    step.warn("held", `${showUnit(unit)} is held, since ${why}, so it is neither started nor restarted`, { hint });
  }
}
