import { spareOf } from "../../formats/quadlet/deploy-section.js";
import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { handoverFunctions } from "../../host/handover-scripts.js";
import { control, inManager } from "../../host/manager.js";
import { predict } from "../../host/probe.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { onPinnedImages } from "./pinned-images.js";
import type { Reasons, Services } from "./restarts.js";

// A spare is a second copy of a service, which runs only while that restarts, and has its requests meanwhile.

export function sparesIn(services: Services): Set<string> {
  return new Set([...services.values()].flatMap((service) => spareOf(service) ?? []));
}

/** The spares of some units, by unit. */
export function sparesFor(units: readonly string[], services: Services): Map<string, string> {
  return new Map(
    units.flatMap((unit) => {
      const service = services.get(unit);
      const spare = service && spareOf(service);
      return spare === undefined ? [] : [[unit, spare] as const];
    }),
  );
}

/** The services whose spares still run, as they do after a failed run that was not undone. A restart ends that. */
export function leftWithSpares(units: readonly string[], services: Services, { view }: Planner): Reasons {
  const spares = [...sparesFor(units, services)];
  const states = view.seeAll(spares.map(([, spare]) => unitNamed(spare)));
  return new Map(
    spares.flatMap(([unit], index) =>
      states[index] && isRunning(states[index]) ? [[unit, "its spare still runs"] as const] : [],
    ),
  );
}

function call(name: "hand_over" | "take_back", unit: string): Script {
  const home = homeOf(unit);
  return inManager(
    home,
    lines(sh`scope=${home === "" ? "--system" : "--user"}`, handoverFunctions, sh`${name} ${bareName(unit)} || exit 1`),
  );
}

export function startSpare(unit: string, spare: string, services: Services, planner: Planner): void {
  const { state, view } = planner;
  if (!services.has(spare) && view.see(unitNamed(spare)).LoadState === "not-found")
    planner.missing(
      `there is no unit ${showUnit(spare)}, which is the spare of ${bareName(unit)}`,
      "declare it, with state: present",
    );
  if (state.services.pinned.has(unit)) state.services.pin(spare, [], undefined);
  const run = onPinnedImages(homeOf(unit), [spare], call("hand_over", unit), planner);
  const reason = `once it is ready, it takes the requests of ${bareName(unit)}`;
  record({ action: "start", kind: "spare", id: spare, reason, run, units: [spare], opaque: true }, planner);
}

export function stopSpare(unit: string, spare: string, planner: Planner): void {
  const reason = `once ${bareName(unit)} is ready, that takes its requests back`;
  const predicts = [predict(unitNamed(spare), { ...planner.view.see(unitNamed(spare)), ActiveState: "inactive" })];
  // Somebody may have started the spare by hand, with no handover to end.
  const run = lines(call("take_back", unit), control(homeOf(unit), sh`stop -- ${bareName(spare)}`));
  record({ action: "stop", kind: "spare", id: spare, reason, run, units: [unit], predicts }, planner);
}
