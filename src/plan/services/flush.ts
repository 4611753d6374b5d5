import type { Service } from "../../formats/quadlet/unit-set.js";
import { isHeld } from "../../host/holds.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import { isAmong, type Role } from "../../project/model.js";
import type { Planner } from "../planner.js";
import { allServices, ownServices } from "./catalogue.js";
import { behindTheirTags, pullMovedTags } from "./moved-tags.js";
import { compareObjects } from "./objects.js";
import { daemonReload, isReloadDue, isSkipped, reload, stateOf } from "./operations.js";
import { changedInputs, outdatedServices, planRestarts } from "./restarts.js";
import { leftWithSpares } from "./spares.js";
import { bringUp } from "./start.js";

/** Whether a unit that is wanted, and is not running, has to be started. A finished one-shot, for example, does not. */
export function needsStart(unit: string, service: Service | undefined, planner: Planner): boolean {
  const { ActiveState } = stateOf(unit, planner);
  if (isHeld(stateOf(unit, planner))) return false;
  if (service?.path === undefined) return true;
  // What a one-shot did is not undone by running its earlier version.
  if (service.oneShot && service.type !== "build" && planner.state.services.goingBack) return false;
  if (service.triggered && planner.state.services.desired.get(unit)?.due) return false;
  if (changedInputs(service, planner.state).length > 0) return true;
  return ActiveState !== "inactive" || !(service.oneShot || isSkipped(unit, planner.view));
}

/** Starts what is wanted, and restarts what reads a changed file: for some roles, or for all. */
export function flushServices(roles: ReadonlySet<Role> | undefined, planner: Planner): void {
  const { state, view } = planner;
  if (view.offline) return;
  const concerns = (role: Role | undefined): boolean => !roles || isAmong(role, roles);
  if (planner.input.pull) pullMovedTags(concerns, planner);
  const due = [...state.services.desired].filter(([, desired]) => desired.due && concerns(desired.role));
  const down = due.map(([unit]) => unit).filter((unit) => !isRunning(stateOf(unit, planner)));
  const changed = [...state.resources.changed.values()].some(({ role }) => concerns(role));
  const services = changed ? allServices(planner) : down.length > 0 ? ownServices(planner) : new Map<string, Service>();
  const starts = down.filter((unit) => needsStart(unit, services.get(unit), planner));

  const outdated = outdatedServices(services, state, concerns);
  view.ask(outdated.map(({ name }) => unitNamed(name)));
  const free = outdated.filter(({ name }) => !isHeld(stateOf(name, planner)));
  const { restarts, reloads } = planRestarts(free, state, (unit) => stateOf(unit, planner));
  const objects = compareObjects(concerns, planner);
  const repinned = [...state.services.pinned].flatMap(([unit, { reason }]) =>
    reason !== undefined && !state.services.startedAt.has(unit) ? [[unit, reason] as const] : [],
  );
  const units = new Map([
    ...starts.map((unit) => [unit, undefined] as const),
    ...leftWithSpares(
      due.map(([unit]) => unit),
      ownServices(planner),
      planner,
    ),
    ...behindTheirTags(concerns, restarts, planner),
    ...repinned,
    ...restarts,
    ...objects.missing,
  ]);
  bringUp(units, planner, objects.outdated);
  // A pull for one service may have moved a tag that others run too.
  if (planner.step.changes.some(({ action, undo }) => action === "pull" && undo))
    state.agenda.next([{ kind: "services", roles }]);
  // A service that has just been restarted along with another has read its files.
  for (const [unit, reason] of reloads)
    if (changedInputs(services.get(unit) as Service, state).length > 0) reload(unit, reason, planner);
  for (const [unit, desired] of due)
    if (state.services.desired.has(unit)) state.services.want(unit, { ...desired, due: false });
  for (const home of roles ? [] : state.resources.unitsChangedAt.keys())
    if (isReloadDue(home, state)) daemonReload(home, planner);
}
