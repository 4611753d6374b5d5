import { UNKNOWN } from "../../common/value.js";
import { pullsOf } from "../../formats/quadlet/images.js";
import { homeOf, showUnit } from "../../formats/quadlet/names.js";
import { sh } from "../../formats/shell.js";
import { inManager } from "../../host/manager.js";
import { claimingImages } from "../../host/own-images.js";
import { predict } from "../../host/probe.js";
import { imageNamed } from "../../host/probes/podman.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { allServices, declaredText } from "./catalogue.js";
import { changedInputs } from "./restarts.js";

/**
 * Pulls what these units are about to need, before anything is stopped. Inside a unit's own start,
 * a pull runs with the old container already gone, and against the start's timeout.
 */
export function pullImages(units: readonly string[], planner: Planner): void {
  if (units.length === 0) return;
  const { view, state } = planner;
  const services = allServices(planner);
  const running = (unit: string): boolean => isRunning(view.see(unitNamed(unit)));
  // A unit starts what it needs, and a pod starts its containers.
  const starting = new Set(units);
  for (const unit of starting) {
    const members = [...services.values()].filter(({ pod }) => pod === unit).map(({ name }) => name);
    for (const other of [...(services.get(unit)?.follows ?? []), ...members])
      if (!running(other) || members.includes(other)) starting.add(other);
  }
  const pinned = new Set(
    [...state.services.pinned.keys()].flatMap((unit) => [
      unit,
      ...(services.get(unit)?.follows.filter((each) => services.get(each)?.type === "image") ?? []),
    ]),
  );
  const pulls = [...starting].flatMap((unit) => {
    const service = services.get(unit);
    if (!service || pinned.has(unit)) return [];
    const moving = !running(unit) || changedInputs(service, state).length > 0;
    return pullsOf(service, (path) => declaredText(path, state.resources)).map((pull) => ({
      ...pull,
      unit,
      moving,
      query: imageNamed(homeOf(unit), pull.image, pull.global),
    }));
  });
  const stillSeen = (id: string): boolean =>
    (state.services.imageSeenAt.get(id) ?? -2) >= state.resources.imagesAtRiskAt;
  const open = pulls.filter(({ query, always, moving }) => (always && moving) || !stillSeen(query.id));
  view.ask(open.map(({ query }) => query));
  for (const { image, global, options, environment, always, optional, moving, unit, query } of open) {
    if (state.services.pulled.has(query.id)) continue;
    if (!(always && moving) && view.see(query)) {
      state.services.imageSeen(query.id, state.resources.clock);
      continue;
    }
    state.services.imagePulled(query.id);
    const local = image.startsWith("localhost/");
    if (local && !state.uncertain)
      planner.step.warn("no-image", `the host has no image ${image}, and localhost/ names no registry to pull it from`);
    const pull = local
      ? sh`podman ${global} image exists -- ${image} || { echo "the host has no such image, and localhost/ names no registry to pull it from" >&2; exit 1; }`
      : sh`${environment.length > 0 && sh`export ${environment};`} podman ${global} pull --quiet ${options} -- ${image} > /dev/null`;
    const before = view.see(query);
    const atHand = optional && before !== null;
    const retag = typeof before === "string" && !image.includes("@") && sh`podman ${global} tag -- ${before} ${image}`;
    const message = `cannot ask the registry for a newer ${image}, so ${showUnit(unit)} runs the image that the host has`;
    const script = inManager(homeOf(unit), atHand ? sh`${pull} || echo failed` : pull);
    record(
      {
        ...{ action: "pull", kind: "image", id: image, quiet: local, predicts: [predict(query, UNKNOWN)] },
        run: local ? script : claimingImages(homeOf(unit), [image], script),
        undo: retag ? { restore: inManager(homeOf(unit), retag) } : undefined,
        warns: ({ stdout }) => (stdout.includes("failed") ? { code: "registry-down", message } : undefined),
      },
      planner,
    );
  }
}
