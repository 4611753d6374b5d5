import { Problem } from "../../common/diagnostic.js";
import { showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Role } from "../../project/model.js";
import { isAmong } from "../../project/model.js";
import type { Walk } from "../planner.js";
import { allServices, changedInputs, describeInputs, ownServices } from "./catalogue.js";
import { compareObjects } from "./objects.js";
import { daemonReload, isSkipped, reload, stateOf } from "./operations.js";
import { bringUp, type Reasons } from "./start.js";

/** A network or a volume is compared with what Podman has. The others have no process to restart. */
const NEVER_RESTARTED = ["network", "volume", "target", "slice"];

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
  const concerned = (role: Role | undefined): boolean => !roles || isAmong(role, roles);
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
  const reloads: Reasons = new Map();
  for (const { service, inputs } of stale) {
    const state = stateOf(service.name, walk);
    // A job that a timer has started is left to finish; its next run reads the new files.
    if (!isRunning(state) || (service.oneShot && service.triggered) || NEVER_RESTARTED.includes(service.type)) continue;
    const enough = inputs.every((path) => ledger.files.get(path)?.onChange === "reload");
    if (enough && state.CanReload !== "yes" && !service.unit.given("Service", "ExecReload")) {
      throw new Problem(
        "cannot-reload",
        `${inputs[0]} has on_change: reload, but ${showUnit(service.name)} cannot reload`,
        { hint: "give its unit ExecReload= under [Service]" },
      );
    }
    (enough ? reloads : units).set(service.name, describeInputs(inputs));
  }

  const { missing, outdated } = compareObjects(concerned, walk);
  bringUp(new Map([...units, ...missing]), walk, outdated);
  // One that has just been restarted with something else has read its files.
  for (const [unit, reason] of reloads)
    if (changedInputs(services.get(unit) as Service, ledger).length > 0) reload(unit, reason, walk);
  for (const [unit, wish] of wished) if (ledger.wishes.has(unit)) ledger.wishes.set(unit, { ...wish, due: false });
  if (!roles) for (const home of [...ledger.reloadDue]) daemonReload(home, walk);
}
