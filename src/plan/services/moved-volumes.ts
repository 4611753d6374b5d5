import { homeOf, showUnit, unitKey } from "../../formats/quadlet/names.js";
import { containerName, type Service, writableMounts } from "../../formats/quadlet/unit-set.js";
import { containersIn, isAnonymous, volumeHoldsData } from "../../host/probes/containers.js";
import { volumeNamed } from "../../host/probes/podman.js";
import type { Planner } from "../planner.js";
import { PathResolver } from "../resources/aliases.js";
import { isBelow } from "../resources/resource.js";
import type { Services } from "./restarts.js";

/** Warns where a unit is about to start on an empty volume or folder, at a path at which its container has had data. */
export function warnOfEmptyVolumes(units: readonly string[], services: Services, planner: Planner): void {
  for (const service of units.flatMap((unit) => services.get(unit) ?? [])) {
    const wanted = ["container", "pod"].includes(service.type) ? writableMounts(service, services) : undefined;
    for (const [target, old] of wanted?.size ? earlierMounts(service, planner) : []) {
      const [next = old, home] = [wanted?.get(target), homeOf(service.name)];
      if (next === old || isAnonymous(old) || hasData(home, next, planner) || !hasData(home, old, planner)) continue;
      const [kind, place] = [
        next.startsWith("/") ? "folder" : "volume",
        old.startsWith("/") ? old : `the volume ${old}`,
      ];
      const message = `${showUnit(service.name)} will start with the new, empty ${kind} ${next} at ${target}; its data stays in ${place}`;
      const renamed = kind === "volume" && !old.startsWith("/");
      const hint = renamed
        ? `to go on using it, give the volume the name ${old}, as with VolumeName=`
        : "copy the data in an earlier task";
      planner.step.warn("empty-volume", message, { hint });
    }
  }
}

/** Whether a volume or a folder has files in it, once the planned changes have run. */
function hasData(home: string, place: string, { view, state }: Planner): boolean {
  if ([...state.resources.changed.keys()].some((path) => isBelow(path, place))) return true;
  const folder = place.startsWith("/")
    ? new PathResolver(view).route(place).real
    : view.see(volumeNamed(unitKey(home, place)))?.Mountpoint;
  return folder !== undefined && view.see(volumeHoldsData(home, folder));
}

/** What the unit's containers have mounted, or else what those had that this run has stopped. Each is a path and a volume or a folder. */
function earlierMounts(service: Service, { view, state }: Planner): (readonly [string, string])[] {
  const [home, name] = [homeOf(service.name), containerName(service)];
  const own = view
    .see(containersIn(home))
    .filter((each) => each.unit === service.name || (service.type === "pod" ? each.pod : each.name) === name);
  return own.length > 0
    ? own.flatMap(({ mounts }) => mounts.map(({ target, volume, source }) => [target, volume ?? source] as const))
    : state.services.releasedVolumes
        .filter((each) => each.home === home)
        .map(({ target, volume }) => [target, volume] as const);
}
