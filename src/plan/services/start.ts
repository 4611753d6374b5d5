import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { control } from "../../host/manager.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Walk } from "../planner.js";
import { retireUnits } from "../resources/removal.js";
import { allServices } from "./catalogue.js";
import { pullImages } from "./images.js";
import { removeNetwork, usersOf } from "./objects.js";
import { forgetFailures, operate, reloadIfDue, stateOf } from "./operations.js";

/** Units to act on, by key, each with the reason, if there is one beside that a task said so. */
export type Reasons = Map<string, string | undefined>;

type Services = ReadonlyMap<string, Service>;

/** Starts the units that are down and restarts those that are up, each once. The `networks` are made anew first. */
export function bringUp(asked: Reasons, walk: Walk, networks: Reasons = new Map()): void {
  if (asked.size + networks.size === 0) return;
  const known = allServices(walk);
  const linked = [...known.values()].flatMap(({ name, follows, wants, triggers }) =>
    follows.length + wants.length > 0 || triggers !== undefined ? [name, ...follows, ...wants, triggers ?? name] : [],
  );
  walk.view.ask([...asked.keys(), ...(networks.size > 0 ? known.keys() : linked)].map((unit) => unitNamed(unit)));
  pullImages([...asked.keys()], walk);
  retireUnits(walk);
  const services = allServices(walk);
  const running = (unit: string): boolean => isRunning(stateOf(unit, walk));
  const units: Reasons = new Map([...asked].filter(([unit]) => services.has(unit) || !known.has(unit)));
  for (const [network, reason] of networks) {
    units.set(network, reason);
    for (const { name } of usersOf(network, services))
      if (running(name) && !units.has(name)) units.set(name, `the network of ${showUnit(network)} is made anew`);
  }
  const followers = addConsequences(units, services, walk);
  const ordered = inOrder([...units.keys()], services);
  for (const home of new Set(ordered.map(homeOf))) {
    const names = ordered.filter((unit) => homeOf(unit) === home);
    reloadIfDue(home, names, walk);
    const remade = [...networks].filter(([network]) => homeOf(network) === home);
    for (const [network, reason] of remade) removeNetwork(services.get(network) as Service, reason, services, walk);
    // Removing a network has stopped all that needs it, so there is nothing for systemd to take along.
    const stopped = new Set(
      remade.flatMap(([network]) => [network, ...usersOf(network, services).map(({ name }) => name)]),
    );
    const restarts = names.filter((unit) => running(unit) && !followers.has(unit) && !stopped.has(unit));
    // A unit that systemd has never loaded has no failures to forget.
    const used = names.some((unit) => stateOf(unit, walk).LoadState !== "not-found");
    const together = lines(used && forgetFailures(home, names), script(home, names, restarts, services));
    for (const [index, unit] of names.entries()) {
      const more = index === 0 ? { run: together, units: names } : { run: sh`:` };
      const [action, reason] = running(unit)
        ? (["restart", units.get(unit)] as const)
        : (["start", undefined] as const);
      operate(action, unit, { LoadState: "loaded", ActiveState: "active" }, { ...more, reason, opaque: true }, walk);
      walk.progress.ledger.startedAt.set(unit, walk.progress.ledger.clock);
      walk.progress.ledger.touched.add(unit);
    }
  }
  // What systemd pulls in beside them is just as fresh.
  for (const each of pulledIn([...units.keys()], services).filter((other) => !units.has(other) && !running(other)))
    walk.progress.ledger.startedAt.set(each, walk.progress.ledger.clock);
}

/** These units, and all that systemd starts with them. */
function pulledIn(units: readonly string[], services: Services): string[] {
  const all = new Set(units);
  for (const unit of all) {
    const { type, follows = [], wants = [] } = services.get(unit) ?? {};
    const members = type === "pod" ? [...services.values()].filter(({ pod }) => pod === unit) : [];
    for (const each of [...follows, ...wants, ...members.map(({ name }) => name)]) all.add(each);
  }
  return [...all];
}

/** Adds what must go with `units`. It gives those that systemd takes along itself, which restarting would do twice. */
function addConsequences(units: Reasons, services: Services, walk: Walk): Set<string> {
  const all = [...services.values()];
  const running = (unit: string): boolean => isRunning(stateOf(unit, walk));
  const wanted = (unit: string): boolean => walk.progress.ledger.wishes.get(unit)?.state === "started";
  const followers = new Set<string>();
  for (let size = -1; size !== units.size; ) {
    size = units.size;
    for (const { name, type, follows, pod, stopsWhenEmpty, triggers } of all) {
      const add = (unit: string, reason: string): unknown => units.has(unit) || units.set(unit, reason);
      const members =
        type === "pod" && stopsWhenEmpty ? all.filter((each) => each.pod === name && running(each.name)) : [];
      // Such a pod would go down in the middle of its last container's restart.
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
      } else if (pod !== undefined && units.has(pod) && !running(name) && wanted(name)) {
        add(name, `${showUnit(pod)} starts`);
      }
      if (type === "socket" && triggers !== undefined && units.has(name) && running(name) && running(triggers)) {
        add(triggers, `${showUnit(name)} restarts`);
        followers.add(triggers);
      }
    }
  }
  return followers;
}

/** Each after those that it starts after, and otherwise as given. */
function inOrder(units: readonly string[], services: Services): string[] {
  const [seen, ordered] = [new Set<string>(), [] as string[]];
  const visit = (unit: string): void => {
    if (seen.has(unit)) return;
    seen.add(unit);
    services.get(unit)?.after.forEach(visit);
    if (units.includes(unit)) ordered.push(unit);
  };
  units.forEach(visit);
  return ordered;
}

/** systemd runs the units of one command side by side, as far as their order allows. */
function script(home: string, names: readonly string[], restarts: readonly string[], services: Services): Script {
  const each = (verb: string, units: readonly string[]): Script | undefined =>
    units.length > 0 ? control(home, sh`${verb} -- ${units.map(bareName)}`) : undefined;
  const builds = names.filter((unit) => services.get(unit)?.type === "build" && !restarts.includes(unit));
  // A socket cannot start while its service runs.
  const listeners = restarts
    .flatMap((unit) => (services.get(unit)?.type === "socket" && services.get(unit)?.triggers) || [])
    .filter((unit) => names.includes(unit));
  return lines(
    // A build that fails does so before anything has been stopped.
    each("start", builds),
    each("stop", listeners),
    each("restart", restarts),
    each(
      "start",
      names.filter((unit) => !restarts.includes(unit) && !builds.includes(unit)),
    ),
  );
}
