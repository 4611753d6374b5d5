import { faultOf } from "../apply/settle.js";
import { Problem } from "../common/diagnostic.js";
import type { RunOptions } from "../fleet/fleet.js";
import { bareName, homeOf } from "../formats/quadlet/names.js";
import { unitNamed } from "../host/probes/units.js";
import { isSkipped } from "../plan/services/operations.js";
import type { Project } from "../project/model.js";
import type { Report, ReportedService } from "../report/report.js";
import { latestGenerations, onEachHost } from "./stored-state.js";

/** The managed services of every stack on each host. A host fails if one that should run does not. */
export function status(project: Project, options: RunOptions): Promise<Report> {
  return onEachHost(project, options, async (host) => {
    const managed = (await latestGenerations(host)).flatMap(({ stack, number, services }) =>
      services.map((service) => ({ ...service, stack, number })),
    );
    const services = await host.read((view) => {
      view.ask(managed.map(({ unit }) => unitNamed(unit)));
      return managed.map(({ unit, running, stack, number }): ReportedService => {
        const state = view.see(unitNamed(unit));
        const ok = running
          ? faultOf(state, state) === undefined || isSkipped(unit, view)
          : state.ActiveState !== "failed";
        const seconds = state.ActiveState === "active" ? Math.max(0, Math.round(state.age)) : undefined;
        const where = { unit: bareName(unit), home: homeOf(unit) || undefined, stack, generation: number };
        return {
          ...where,
          state: state.ActiveState,
          detail: state.SubState,
          restarts: Number(state.NRestarts),
          seconds,
          ok,
        };
      });
    });
    host.log.note({ services });
    const down = services.filter(({ ok }) => !ok).map(({ unit }) => unit);
    if (down.length > 0) throw new Problem("service-down", `not running: ${down.join(", ")}`);
  });
}
