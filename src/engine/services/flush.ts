import type { Service } from "../../formats/quadlet/unit-set.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Role } from "../../project/model.js";
import type { Walk } from "../walk.js";
import { allServices, changedInputs, describeInputs, ownServices } from "./catalogue.js";
import { bringUp, daemonReload, isSkipped, type Reasons, stateOf } from "./operations.js";

/** Whether a unit that is wanted, and is not running, has to be started. Some are healthy at rest. */
export function needsStart(unit: string, service: Service | undefined, walk: Walk): boolean {
  const state = stateOf(unit, walk);
  const { ledger } = walk.progress;
  if (service?.path === undefined) return true;
  if (service.triggered && ledger.wishes.get(unit)?.due) return false;
  if (changedInputs(service, ledger).length > 0) return true;
  return state.ActiveState !== "inactive" || !(service.oneShot || isSkipped(unit, walk));
}

/** Starts what is wanted, and restarts what reads a changed file: for some roles, or for all. */
export function flushServices(roles: ReadonlySet<Role> | undefined, walk: Walk): void {
  const { ledger } = walk.progress;
  if (walk.view.offline) return;
  const concerned = (role: Role | undefined): boolean => !roles || (role !== undefined && roles.has(role));
  const wished = [...ledger.wishes].filter(([, { due, role }]) => due && concerned(role));
  const down = wished.filter(([unit]) => !isRunning(stateOf(unit, walk)));
  const changed = [...ledger.changed.values()].some(({ role }) => concerned(role));
  const services = changed ? allServices(walk) : down.length > 0 ? ownServices(walk) : new Map<string, Service>();
  const units: Reasons = new Map(
    down.filter(([unit]) => needsStart(unit, services.get(unit), walk)).map(([unit]) => [unit, undefined]),
  );

  const stale = [...services.values()].flatMap((service) => {
    const inputs = changedInputs(service, ledger);
    const owners = ledger.files.has(service.path ?? "")
      ? [ledger.files.get(service.path ?? "")]
      : inputs.map((path) => ledger.changed.get(path));
    return inputs.length > 0 && owners.some((owner) => concerned(owner?.role)) ? { service, inputs } : [];
  });
  walk.view.ask(stale.map(({ service }) => unitNamed(service.name)));
  for (const { service, inputs } of stale) {
    // A job that a timer has started is left to finish; its next run reads the new files.
    if (!isRunning(stateOf(service.name, walk)) || (service.oneShot && service.triggered)) continue;
    if (service.type === "network" || service.type === "volume") {
      walk.step.warn(
        "not-recreated",
        `${describeInputs(inputs)}, but Podman keeps the ${service.type} that exists as it is`,
        `remove the ${service.type} by hand to have it made anew`,
      );
    } else if (!["target", "slice"].includes(service.type)) {
      units.set(service.name, describeInputs(inputs));
    }
  }

  bringUp(units, walk);
  for (const [unit, wish] of wished) ledger.wishes.set(unit, { ...wish, due: false });
  if (ledger.reloadDue && !roles) daemonReload(walk);
}
