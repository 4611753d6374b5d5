import { Problem } from "../../common/diagnostic.js";
import { migratesFor } from "../../formats/quadlet/deploy-section.js";
import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { sh } from "../../formats/shell.js";
import { isHeld } from "../../host/holds.js";
import { inManager, systemctl } from "../../host/manager.js";
import { imagesIn } from "../../host/probes/images.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { describeMove } from "./moved-tags.js";
import { reloadIfDue, stateOf } from "./operations.js";
import { imagesOf } from "./pinned-images.js";
import { changedInputs, inStartOrder, type Reasons, type Services } from "./restarts.js";

export function isMigration(service: Service | undefined): boolean {
  return service !== undefined && migratesFor(service).length > 0;
}

/** Whether a service is about to run other files or another image than it last did. */
function getsNewVersion(service: Service, { state, view, input, step }: Planner): boolean {
  if (changedInputs(service, state).length > 0) return true;
  if (state.services.startedAt.has(service.name)) return false;
  // The applies during a hold have left the migration out.
  const released = step.changes.some(
    ({ kind, action, id }) => kind === "hold" && action === "delete" && id === service.name,
  );
  if (released && input.stack?.latest?.restores === undefined) return true;
  const store = view.see(imagesIn(homeOf(service.name)));
  const running = imagesOf(service.name, store.uses);
  const recorded = input.stack?.latest?.services.find(({ unit }) => unit === service.name)?.images ?? [];
  return describeMove(running.length > 0 ? running : recorded, store) !== undefined;
}

/** The migrations that must succeed before these units are started, each after those that it starts after. A rollback runs none. */
export function migrationsBefore(units: readonly string[], services: Services, planner: Planner): Reasons {
  const { state } = planner;
  if (state.services.goingBack) return new Map();
  const { changedAt, imagesChangedAt } = state.resources;
  const makesImage = (unit: string): boolean =>
    units.includes(unit) && ["image", "build"].includes(services.get(unit)?.type ?? "");
  const due = [...services.values()].filter(isMigration).flatMap((migration) => {
    const app = migratesFor(migration).find((unit) => {
      const service = services.get(unit);
      return (
        units.includes(unit) &&
        service !== undefined &&
        (getsNewVersion(service, planner) || service.follows.some(makesImage))
      );
    });
    const hasRun = (state.services.startedAt.get(migration.name) ?? -2) >= Math.max(changedAt, imagesChangedAt);
    if (hasRun || (app === undefined && !units.includes(migration.name))) return [];
    if (planner.play && migratesFor(migration).every((unit) => isHeld(stateOf(unit, planner)))) return [];
    if (isHeld(stateOf(migration.name, planner))) {
      if (app === undefined) return [];
      throw new Problem(
        "held",
        `${showUnit(migration.name)} is held, and must succeed before ${bareName(app)} gets its new version`,
      );
    }
    return [[migration.name, app && `before ${bareName(app)} gets its new version`] as const];
  });
  return inStartOrder(new Map(due), services);
}

/** Nothing undoes a migration. One that fails is reset, or the next apply would take that for a reason to run the old one. */
export function runMigration(unit: string, reason: string | undefined, planner: Planner): void {
  const [home, name] = [homeOf(unit), bareName(unit)];
  const { services, resources } = planner.state;
  reloadIfDue(home, [unit], planner);
  const reset = sh`${systemctl(home)} reset-failed -- ${name} 2> /dev/null || true`;
  const run = inManager(home, sh`${reset}; ${systemctl(home)} restart -- ${name} || { ${reset}; exit 1; }`);
  const role = services.desired.get(unit)?.role;
  record({ action: "run", kind: "migration", id: unit, role, reason, run, units: [unit], opaque: true }, planner);
  services.started(unit, resources.clock, false);
}
