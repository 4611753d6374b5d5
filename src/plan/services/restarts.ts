import { Problem } from "../../common/diagnostic.js";
import { bareName, foldersOf, homeOf, secretAt, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { isRunning, type UnitState } from "../../host/probes/units.js";
import type { Role } from "../../project/model.js";
import { isBelow } from "../resources/resource.js";
import type { Checkpoint } from "../state.js";

// Which services restart, and why. These are pure functions of what a run has changed and of the units' states.

export type History = Pick<Checkpoint, "resources" | "services">;
export type Services = ReadonlyMap<string, Service>;
/** Units to act on, by key. Each has its reason, unless that is only that a task said so. */
export type Reasons = Map<string, string | undefined>;

/** A network or a volume is compared with what Podman has. The others have no process to restart. */
const NEVER_RESTARTED = ["network", "volume", "target", "slice"];

/** The paths that a service reads and that have changed since this run last started it. */
export function changedInputs(service: Service, { resources: { declared, changed }, services }: History): string[] {
  const inputs = [...service.reads, ...service.sources.flatMap((path) => declared.get(path)?.restartOn ?? [])];
  const [startedAt = -1, reloadedAt = -1] = [
    services.startedAt.get(service.name),
    services.reloadedAt.get(service.name),
  ];
  const dropInFolders = [`${service.path}.d`, `${foldersOf(homeOf(service.name)).unit}/${bareName(service.name)}.d`];
  const reads = (path: string): boolean =>
    service.sources.includes(path) ||
    inputs.some((input) => isBelow(path, input) || (changed.get(path)?.contents && isBelow(input, path))) ||
    // A drop-in that was removed is no longer among the service's sources.
    (declared.get(path)?.content === null && dropInFolders.some((folder) => isBelow(path, folder)));
  const handled = (path: string, at: number): boolean => {
    const onChange = declared.get(path)?.onChange;
    return (
      at <= startedAt ||
      onChange === "none" ||
      (onChange === "reload" && at <= reloadedAt && !service.mounts.includes(path))
    );
  };
  return [...changed].filter(([path, { at }]) => !handled(path, at) && reads(path)).map(([path]) => path);
}

export function describeInputs(paths: readonly string[]): string {
  const more = paths.length > 3 ? ` and ${paths.length - 3} more` : "";
  const names = paths.slice(0, 3).map((path) => (secretAt(path) ? `the secret ${bareName(path)}` : path));
  return `${names.join(", ")}${more} changed`;
}

/** The services that read something which has changed. A unit counts for the role that declares it, or else for those that changed its inputs. */
export function outdatedServices(
  services: Services,
  history: History,
  concerns: (role: Role | undefined) => boolean,
): Service[] {
  const { declared, changed } = history.resources;
  return [...services.values()].filter((service) => {
    const [inputs, unit] = [changedInputs(service, history), declared.get(service.path ?? "")];
    return inputs.some((path) => concerns((unit ?? changed.get(path))?.role));
  });
}

/** Sorts outdated services into those to restart and those for which a reload is enough. One that is down gets neither. */
export function planRestarts(
  outdated: readonly Service[],
  history: History,
  stateOf: (unit: string) => UnitState,
): { restarts: Reasons; reloads: Reasons } {
  const [restarts, reloads]: [Reasons, Reasons] = [new Map(), new Map()];
  for (const service of outdated) {
    const [state, inputs] = [stateOf(service.name), changedInputs(service, history)];
    // A job that a timer has started is left to finish. Its next run reads the new files.
    if (!isRunning(state) || (service.oneShot && service.triggered) || NEVER_RESTARTED.includes(service.type)) continue;
    const reloadable = inputs.every((path) => history.resources.declared.get(path)?.onChange === "reload");
    const mounted = inputs.find((path) => service.mounts.includes(path));
    const enough = reloadable && mounted === undefined;
    if (enough && state.CanReload !== "yes" && !service.unit.given("Service", "ExecReload")) {
      const message = `${inputs[0]} has on_change: reload, but ${showUnit(service.name)} cannot reload`;
      throw new Problem("cannot-reload", message, { hint: "give its unit ExecReload= under [Service]" });
    }
    (enough ? reloads : restarts).set(
      service.name,
      `${describeInputs(inputs)}${reloadable && !enough ? ", and a reload would not see it, as it is mounted by itself" : ""}`,
    );
  }
  return { restarts, reloads };
}

/**
 * The units to start or restart, with all that must go with them, each after those that it starts after. systemd
 * restarts the `followers` among them by itself, so restarting those would do it twice.
 */
export function withDependents(
  asked: Reasons,
  services: Services,
  { services: { desired } }: History,
  running: (unit: string) => boolean,
): { units: Reasons; followers: Set<string> } {
  const [all, units, followers] = [[...services.values()], new Map(asked), new Set<string>()];
  const add = (unit: string, reason: string): unknown => units.has(unit) || units.set(unit, reason);
  for (let size = -1; size !== units.size; ) {
    size = units.size;
    for (const { name, type, follows, pod, stopsWhenEmpty, triggers } of all) {
      const members =
        type === "pod" && stopsWhenEmpty ? all.filter((each) => each.pod === name && running(each.name)) : [];
      // A pod that stops when it is empty would go down in the middle of its last container's restart.
      if (members.length > 0 && members.every((each) => units.has(each.name)))
        add(name, "all of its containers restart");
      const leader = follows.find(
        (each) => units.has(each) && running(each) && !services.get(each)?.follows.includes(name),
      );
      const build = follows.find((each) => units.has(each) && services.get(each)?.type === "build");
      if (leader !== undefined && running(name)) {
        add(name, `${showUnit(leader)} restarts`);
        followers.add(name);
      } else if (build !== undefined && running(name)) {
        add(name, `${showUnit(build)} builds its image anew`);
      } else if (pod !== undefined && units.has(pod) && !running(name) && desired.get(name)?.state === "started") {
        add(name, `${showUnit(pod)} starts`);
      }
      if (type === "socket" && triggers !== undefined && units.has(name) && running(name) && running(triggers)) {
        add(triggers, `${showUnit(name)} restarts`);
        followers.add(triggers);
      }
    }
  }
  return { units: inStartOrder(units, services), followers };
}

export function inStartOrder(units: Reasons, services: Services): Reasons {
  const [seen, ordered]: [Set<string>, Reasons] = [new Set(), new Map()];
  const visit = (unit: string): void => {
    if (seen.has(unit)) return;
    seen.add(unit);
    services.get(unit)?.after.forEach(visit);
    if (units.has(unit)) ordered.set(unit, units.get(unit));
  };
  for (const unit of units.keys()) visit(unit);
  return ordered;
}

/** These units, and all that systemd starts with them. */
export function pulledIn(units: Iterable<string>, services: Services): string[] {
  const all = new Set(units);
  for (const unit of all) {
    const { type, follows = [], wants = [] } = services.get(unit) ?? {};
    const members = type === "pod" ? [...services.values()].filter(({ pod }) => pod === unit) : [];
    for (const each of [...follows, ...wants, ...members.map(({ name }) => name)]) all.add(each);
  }
  return [...all];
}

/** A unit, and all that systemd stops with it. */
export function stoppedWith(unit: string, services: Services): string[] {
  const all = new Set([unit]);
  for (const each of all) for (const { name, follows } of services.values()) if (follows.includes(each)) all.add(name);
  return [...all];
}
