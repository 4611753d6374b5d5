import { migratesFor } from "../../formats/quadlet/deploy-section.js";
import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { isHeld } from "../../host/holds.js";
import { control } from "../../host/manager.js";
import { claimingImages } from "../../host/own-images.js";
import { containersIn } from "../../host/probes/containers.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { allServices } from "./catalogue.js";
import { foreseeLosses, hasContainers } from "./data-loss.js";
import { requireSpace } from "./free-space.js";
import { pullImages } from "./images.js";
import { refuseHiddenUnits } from "./loaded-units.js";
import { isMigration, migrationsBefore, runMigration } from "./migrations.js";
import { predictCaughtUp } from "./moved-tags.js";
import { warnOfEmptyVolumes } from "./moved-volumes.js";
import { removeNetwork, usersOf } from "./objects.js";
import { forgetFailures, operate, reloadIfDue, stateOf } from "./operations.js";
import { onPinnedImages } from "./pinned-images.js";
import { removeOutdatedPods } from "./pods.js";
import { retireUnits } from "./remove.js";
import { pulledIn, type Reasons, type Services, withDependents } from "./restarts.js";
import { sparesFor, sparesIn, startSpare, stopSpare } from "./spares.js";

/** Starts the units that are down and restarts those that are up, each once. The `networks` are made anew first. */
export function bringUp(requested: Reasons, planner: Planner, networks: Reasons = new Map()): void {
  if (requested.size + networks.size === 0) return;
  const known = allServices(planner);
  const linked = [...known.values()].flatMap(({ name, follows, wants, triggers }) =>
    follows.length + wants.length > 0 || triggers !== undefined ? [name, ...follows, ...wants, triggers ?? name] : [],
  );
  const spares = sparesIn(known);
  planner.view.ask(
    [...requested.keys(), ...spares, ...(networks.size > 0 ? known.keys() : linked)].map((unit) => unitNamed(unit)),
  );
  const running = (unit: string): boolean => isRunning(stateOf(unit, planner));
  const free = (unit: string): boolean => !spares.has(unit) && !isHeld(stateOf(unit, planner));
  const homes = new Set([...requested.keys()].filter((unit) => hasContainers(known.get(unit))).map(homeOf));
  planner.view.ask([...homes].map((home) => containersIn(home)));
  const asked = prepare(new Map([...requested].filter(([unit]) => free(unit))), known, planner);
  if (asked.size + networks.size === 0) return;
  retireUnits(planner);
  const services = allServices(planner);
  const wanted: Reasons = new Map([...asked].filter(([unit]) => services.has(unit) || !known.has(unit)));
  for (const [network, reason] of networks) {
    wanted.set(network, reason);
    for (const { name } of usersOf(network, services))
      if (running(name) && !wanted.has(name)) wanted.set(name, `the network of ${showUnit(network)} is made anew`);
  }
  const { state } = planner;
  const { units, followers } = withDependents(wanted, services, state, running);
  const ordered = [...units.keys()].filter((unit) => running(unit) || free(unit));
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
    const here = (unit: string): boolean => homeOf(unit) === home;
    const turn = {
      home,
      names: ordered.filter(here),
      starting: starting.filter(here),
      outdatedPods: outdatedPods.get(home),
    };
    operateManager({ ...turn, units, followers, networks }, services, planner);
  }
  predictCaughtUp(starting, planner.view);
  for (const unit of starting) if (!units.has(unit)) state.services.started(unit, state.resources.clock, false);
}

/** One manager's part of a start. `names` are started or restarted, and `starting` adds what systemd starts with them. */
interface Turn extends ReturnType<typeof withDependents> {
  readonly home: string;
  readonly names: readonly string[];
  readonly starting: readonly string[];
  readonly networks: Reasons;
  readonly outdatedPods: Script | undefined;
}

function operateManager(
  { home, names, starting, units, followers, networks, outdatedPods }: Turn,
  services: Services,
  planner: Planner,
): void {
  const { state } = planner;
  const running = (unit: string): boolean => isRunning(stateOf(unit, planner));
  reloadIfDue(home, names, planner);
  const handedOver = sparesFor(names.filter(running), services);
  for (const [unit, spare] of handedOver) startSpare(unit, spare, services, planner);
  const remade = [...networks].filter(([network]) => homeOf(network) === home);
  for (const [network, reason] of remade) removeNetwork(services.get(network) as Service, reason, services, planner);
  // Removing a network has stopped all that needs it, so there is nothing for systemd to take along.
  const stopped = new Set(
    remade.flatMap(([network]) => [network, ...usersOf(network, services).map(({ name }) => name)]),
  );
  const restarts = names.filter((unit) => running(unit) && !followers.has(unit) && !stopped.has(unit));
  // A unit that systemd has never loaded has no failures to forget.
  const used = names.some((unit) => stateOf(unit, planner).LoadState !== "not-found");
  const start = onPinnedImages(home, starting, script(home, names, restarts, services, outdatedPods), planner);
  const built = starting.flatMap((unit) => services.get(unit)?.unit.all("Build", "ImageTag") ?? []);
  const together = lines(
    used && forgetFailures(home, names),
    built.length > 0 ? claimingImages(home, built, start) : start,
  );
  for (const [index, unit] of names.entries()) {
    const more = index === 0 ? { run: together, units: names } : { run: sh`:` };
    const [action, reason] = running(unit) ? (["restart", units.get(unit)] as const) : (["start", undefined] as const);
    operate(
      action,
      unit,
      { LoadState: "loaded", ActiveState: "active" },
      { ...more, reason, opaque: !planner.mode.anotherStartFollows },
      planner,
    );
    state.services.started(unit, state.resources.clock, true);
  }
  for (const [unit, spare] of sparesFor(names, services))
    if (handedOver.has(unit) || running(spare)) stopSpare(unit, spare, planner);
}

/** Does all that can fail while nothing has been stopped: pulls, the check of the space, and migrations. It returns what is left to start. */
function prepare(asked: Reasons, services: Services, planner: Planner): Reasons {
  const running = (unit: string): boolean => isRunning(stateOf(unit, planner));
  const affected = [...withDependents(asked, services, planner.state, running).units.keys()];
  const migrations = migrationsBefore(affected, services, planner);
  pullImages(
    [...asked.keys(), ...migrations.keys(), ...sparesFor(affected.filter(running), services).values()],
    planner,
  );
  requireSpace(
    affected.filter((unit) => running(unit) && hasContainers(services.get(unit))),
    planner,
  );
  const left = new Map([...asked].filter(([unit]) => !isMigration(services.get(unit))));
  for (const [migration, reason] of migrations) {
    // The database may have yet to start.
    const needed = new Set(services.get(migration)?.after);
    for (const unit of needed) for (const earlier of services.get(unit)?.after ?? []) needed.add(earlier);
    const apps = [...migrations.keys()].flatMap((unit) => migratesFor(services.get(unit) as Service));
    // A build would take along the containers that run its image. The migration's own start runs it.
    const first = [...left].filter(
      ([unit]) => needed.has(unit) && !running(unit) && !apps.includes(unit) && services.get(unit)?.type !== "build",
    );
    bringUp(new Map(first), planner);
    for (const [unit] of first) left.delete(unit);
    runMigration(migration, reason, planner);
  }
  return left;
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
