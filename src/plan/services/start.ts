import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { control } from "../../host/manager.js";
import { containersIn } from "../../host/probes/containers.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { allServices } from "./catalogue.js";
import { foreseeLosses, hasContainers } from "./data-loss.js";
import { pullImages } from "./images.js";
import { refuseHiddenUnits } from "./loaded-units.js";
import { warnOfEmptyVolumes } from "./moved-volumes.js";
import { removeNetwork, usersOf } from "./objects.js";
import { forgetFailures, operate, reloadIfDue, stateOf } from "./operations.js";
import { onPinnedImages } from "./pinned-images.js";
import { removeOutdatedPods } from "./pods.js";
import { retireUnits } from "./remove.js";
import { pulledIn, type Reasons, type Services, withDependents } from "./restarts.js";

/** Starts the units that are down and restarts those that are up, each once. The `networks` are made anew first. */
export function bringUp(asked: Reasons, planner: Planner, networks: Reasons = new Map()): void {
  if (asked.size + networks.size === 0) return;
  const known = allServices(planner);
  const linked = [...known.values()].flatMap(({ name, follows, wants, triggers }) =>
    follows.length + wants.length > 0 || triggers !== undefined ? [name, ...follows, ...wants, triggers ?? name] : [],
  );
  planner.view.ask([...asked.keys(), ...(networks.size > 0 ? known.keys() : linked)].map((unit) => unitNamed(unit)));
  const homes = new Set([...asked.keys()].filter((unit) => hasContainers(known.get(unit))).map(homeOf));
  planner.view.ask([...homes].map((home) => containersIn(home)));
  pullImages([...asked.keys()], planner);
  retireUnits(planner);
  const services = allServices(planner);
  const running = (unit: string): boolean => isRunning(stateOf(unit, planner));
  const wanted: Reasons = new Map([...asked].filter(([unit]) => services.has(unit) || !known.has(unit)));
  for (const [network, reason] of networks) {
    wanted.set(network, reason);
    for (const { name } of usersOf(network, services))
      if (running(name) && !wanted.has(name)) wanted.set(name, `the network of ${showUnit(network)} is made anew`);
  }
  const { state } = planner;
  const { units, followers } = withDependents(wanted, services, state, running);
  const ordered = [...units.keys()];
  const starting = pulledIn(ordered, services).filter((unit) => units.has(unit) || !running(unit));
  const managers = new Set(ordered.map(homeOf));
  const outdatedPods = new Map(
    [...managers].map((home) => [
      home,
      removeOutdatedPods(
        ordered.filter((unit) => homeOf(unit) === home),
        services,
        planner.view,
      ),
    ]),
  );
  refuseHiddenUnits(ordered, planner);
  warnOfEmptyVolumes(starting, services, planner);
  foreseeLosses(starting, true, services, planner);
  for (const home of managers) {
    const names = ordered.filter((unit) => homeOf(unit) === home);
    reloadIfDue(home, names, planner);
    const remade = [...networks].filter(([network]) => homeOf(network) === home);
    for (const [network, reason] of remade) removeNetwork(services.get(network) as Service, reason, services, planner);
    // Removing a network has stopped all that needs it, so there is nothing for systemd to take along.
    const stopped = new Set(
      remade.flatMap(([network]) => [network, ...usersOf(network, services).map(({ name }) => name)]),
    );
    const restarts = names.filter((unit) => running(unit) && !followers.has(unit) && !stopped.has(unit));
    // A unit that systemd has never loaded has no failures to forget.
    const used = names.some((unit) => stateOf(unit, planner).LoadState !== "not-found");
    const together = lines(
      used && forgetFailures(home, names),
      onPinnedImages(home, starting, script(home, names, restarts, services, outdatedPods.get(home)), planner),
    );
    for (const [index, unit] of names.entries()) {
      const more = index === 0 ? { run: together, units: names } : { run: sh`:` };
      const [action, reason] = running(unit)
        ? (["restart", units.get(unit)] as const)
        : (["start", undefined] as const);
      operate(action, unit, { LoadState: "loaded", ActiveState: "active" }, { ...more, reason, opaque: true }, planner);
      state.services.started(unit, state.resources.clock, true);
    }
  }
  for (const unit of starting) if (!units.has(unit)) state.services.started(unit, state.resources.clock, false);
}

/** Starts and restarts the units of one manager. systemd runs those of one command side by side, as far as their order allows. */
function script(
  home: string,
  names: readonly string[],
  restarts: readonly string[],
  services: Services,
  outdatedPods: Script | undefined,
): Script {
  const each = (verb: string, units: readonly string[]): Script | undefined =>
    units.length > 0 ? control(home, sh`${verb} -- ${units.map(bareName)}`) : undefined;
  const builds = names.filter((unit) => services.get(unit)?.type === "build" && !restarts.includes(unit));
  // A socket cannot start while its service runs.
  const listeners = restarts
    .flatMap((unit) => (services.get(unit)?.type === "socket" && services.get(unit)?.triggers) || [])
    .filter((unit) => names.includes(unit));
  return lines(
    // Builds come first, so that one which fails has stopped nothing.
    each("start", builds),
    outdatedPods,
    each("stop", listeners),
    each("restart", restarts),
    each(
      "start",
      names.filter((unit) => !restarts.includes(unit) && !builds.includes(unit)),
    ),
  );
}
