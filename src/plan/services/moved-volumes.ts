import { homeOf, showUnit, unitKey } from "../../formats/quadlet/names.js";
import { containerName, namedVolumes, type Service } from "../../formats/quadlet/unit-set.js";
import { containersIn, volumeHoldsData } from "../../host/probes/containers.js";
import { volumeNamed } from "../../host/probes/podman.js";
import type { Planner } from "../planner.js";
import type { Services } from "./restarts.js";

/** Warns where a unit is about to start on an empty volume, at a path at which its container has had data. */
export function warnOfEmptyVolumes(units: readonly string[], services: Services, planner: Planner): void {
  const { view, step } = planner;
  for (const unit of units) {
    const [service, home] = [services.get(unit), homeOf(unit)];
    const wanted = service?.type === "container" ? namedVolumes(service, services) : new Map<string, string>();
    if (wanted.size === 0) continue;
    for (const { target, volume, source } of earlierMounts(service as Service, planner)) {
      const next = wanted.get(target);
      if (next === undefined || next === volume || /^[\da-f]{64}$/.test(volume ?? "")) continue;
      const names = [next, ...(volume === undefined ? [] : [volume])];
      const [fresh, old] = view.seeAll(names.map((name) => volumeNamed(unitKey(home, name))));
      const holdsData = (folder: string | undefined): boolean =>
        folder !== undefined && view.see(volumeHoldsData(home, folder, 0));
      if (holdsData(fresh?.Mountpoint) || !holdsData(volume === undefined ? source : old?.Mountpoint)) continue;
      const place = volume === undefined ? source : `the volume ${volume}`;
      step.warn(
        "empty-volume",
        `${showUnit(unit)} will start with the new, empty volume ${next} at ${target}; its data stays in ${place}`,
        {
          hint:
            volume === undefined
              ? "copy the data into the volume first"
              : `to go on using it, give the volume the name ${volume}, as with VolumeName=`,
        },
      );
    }
  }
}

/** What the unit's container has mounted, or else what a unit that this run has removed had. */
function earlierMounts(
  service: Service,
  { view, state }: Planner,
): { target: string; volume: string | undefined; source?: string }[] {
  const own = view
    .see(containersIn(homeOf(service.name)))
    .filter(({ unit, name }) => unit === service.name || name === containerName(service));
  return own.length > 0
    ? own.flatMap(({ mounts }) => mounts)
    : state.services.releasedVolumes.filter(({ home }) => home === homeOf(service.name));
}
