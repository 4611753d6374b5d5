import { QUADLET_TYPES } from "../../formats/quadlet/names.js";
import { isRunning } from "../../host/probes/units.js";
import type { ServiceRequest } from "../../modules/module.js";
import type { Restoration } from "../agenda.js";
import type { Planner } from "../planner.js";
import { serviceDefinedBy } from "../resources/resource.js";
import { allServices } from "../services/catalogue.js";
import { stateOf } from "../services/operations.js";
import { serve } from "../services/requests.js";

type Want = Exclude<ServiceRequest["want"], "daemon-reload">;

/** What a unit was before each action, for each of the three things that can be set about it. */
const BEFORE: readonly Readonly<Record<string, Want>>[] = [
  { mask: "unmasked", unmask: "masked" },
  { enable: "disabled", disable: "enabled" },
  { start: "stopped", stop: "started", restart: "started", reload: "started" },
];

/** Returns services to a generation's states. What handlers restarted for a file since then restarts again, now that the file is back. */
export function restoreServices(restoration: Restoration, planner: Planner): void {
  const { target, since } = restoration;
  for (const { want, unit } of earlierStates(restoration, planner))
    serve({ want, unit, deferred: want === "started" }, {}, planner);
  for (const { unit, enabled } of target.services)
    if (enabled !== undefined) serve({ want: enabled ? "enabled" : "disabled", unit }, {}, planner);
  for (const { unit, running } of target.services) {
    if (running) serve({ want: "started", unit, deferred: true }, {}, planner);
    else if (stateOf(unit, planner).Type !== "oneshot") serve({ want: "stopped", unit }, {}, planner);
  }
  const { changed } = planner.state.resources;
  const handled = since
    .filter(({ changes }) => changes.some(({ kind, id }) => (kind === "file" || kind === "link") && changed.has(id)))
    .flatMap(({ changes }) => changes)
    .filter(
      ({ kind, task, action }) => kind === "service" && task !== undefined && ["restart", "reload"].includes(action),
    );
  for (const unit of new Set(handled.map(({ id }) => id))) {
    const want = handled.some(({ id, action }) => id === unit && action === "restart") ? "restarted" : "reloaded";
    if (isRunning(stateOf(unit, planner))) serve({ want, unit }, {}, planner);
  }
}

/** The states that the later generations found services in, for those that the target has no record of and that still exist. */
function earlierStates({ target, since }: Restoration, planner: Planner): { want: Want; unit: string }[] {
  const changes = since.flatMap((generation) => generation.changes).filter(({ kind }) => kind === "service");
  const units = [...new Set(changes.map(({ id }) => id))].filter(
    (id) => !target.services.some(({ unit }) => unit === id),
  );
  if (units.length === 0) return [];
  const services = allServices(planner);
  const removed = [...planner.state.resources.declared.values()]
    .filter(({ content }) => content === null)
    .map(serviceDefinedBy);
  const exists = (unit: string): boolean =>
    services.get(unit)?.path !== undefined ||
    (!removed.includes(unit) && stateOf(unit, planner).LoadState !== "not-found");
  return units.filter(exists).flatMap((unit) =>
    BEFORE.flatMap((states) => {
      const want = changes.flatMap(({ id, action }) => (id === unit && states[action]) || [])[0];
      const generated = /abled$/.test(want ?? "") && QUADLET_TYPES.includes(services.get(unit)?.type ?? "");
      return want === undefined || generated || (want === "started" && stateOf(unit, planner).Type === "oneshot")
        ? []
        : { want, unit };
    }),
  );
}
