import { faultAtOneLook, type Look, lookAt } from "../apply/service-faults.js";
import { Problem } from "../common/diagnostic.js";
import type { RunOptions } from "../fleet/fleet.js";
import { bareName, homeOf } from "../formats/quadlet/names.js";
import { isHeld } from "../host/holds.js";
import { imagesIn } from "../host/probes/images.js";
import { excuseOf } from "../plan/checks.js";
import { describeMove } from "../plan/services/moved-tags.js";
import { imagesOf } from "../plan/services/pinned-images.js";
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
      view.ask(managed.flatMap(({ unit, images }) => (images ? imagesIn(homeOf(unit)) : [])));
      const looks = lookAt(
        managed.map(({ unit }) => unit),
        view,
      );
      return managed.map(({ unit, running, stack, number }, index): ReportedService => {
        const look = looks[index] as Look;
        const { state, containers } = look;
        const fault = running && !excuseOf(unit, view) ? faultAtOneLook(look) : undefined;
        const store = /\.(container|kube)$/.test(state.SourcePath) ? view.see(imagesIn(homeOf(unit))) : undefined;
        const images =
          store &&
          imagesOf(unit, store.uses).map((image) => ({
            ...image,
            tag_moved: describeMove([image], store) ? true : undefined,
          }));
        const ok = running ? fault === undefined : state.ActiveState !== "failed";
        const health = (["unhealthy", "starting", "healthy"] as const).find((each) =>
          containers.some(({ health }) => health?.status === each),
        );
        const seconds = state.ActiveState === "active" ? Math.max(0, Math.round(state.age)) : undefined;
        const where = { unit: bareName(unit), home: homeOf(unit) || undefined, stack, generation: number };
        return {
          ...where,
          state: state.ActiveState,
          detail: state.SubState,
          restarts: containers.reduce((sum, { restarts }) => sum + restarts, Number(state.NRestarts)),
          seconds,
          ok,
          health,
          images: images?.length ? images : undefined,
          held: state.LoadState === "masked" ? "masked" : isHeld(state) ? "stopped" : undefined,
          fault: state.ActiveState === "active" ? fault : undefined,
        };
      });
    });
    host.log.note({ services });
    const failing = services.filter(({ ok }) => !ok);
    const down = failing.filter(({ fault }) => fault === undefined).map(({ unit }) => unit);
    const said = [
      down.length > 0 && `not running: ${down.join(", ")}`,
      ...failing.map(({ unit, fault }) => fault && `${unit}: ${fault}`),
    ];
    if (failing.length > 0) throw new Problem("service-down", said.filter(Boolean).join("; "));
  });
}
