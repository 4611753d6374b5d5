import { Problem } from "../../common/diagnostic.js";
import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import { holdsOn, isHeld } from "../../host/holds.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Order } from "../agenda.js";
import type { Planner } from "../planner.js";
import { presentServices } from "./catalogue.js";
import { changeHold, describeHold } from "./holds.js";
import { reloadIfDue, stateOf, stop } from "./operations.js";
import { serve } from "./requests.js";
import { type Services, stoppedWith } from "./restarts.js";
import { sparesFor, sparesIn } from "./spares.js";
import { bringUp } from "./start.js";

export function planOrder({ action, unit }: Order, planner: Planner): void {
  const services = presentServices(homeOf(unit), planner);
  const neighbours = [...services.keys()].filter((each) => homeOf(each) === homeOf(unit));
  planner.view.ask([unit, ...neighbours].map((each) => unitNamed(each)));
  if (sparesIn(services).has(unit))
    throw new Problem("spare", `${showUnit(unit)} is a spare, which runs only while its service restarts`, {
      hint: "name that service",
    });
  if (action === "stop") stopAndHold(unit, services, planner);
  else startOrRestart({ action, unit }, neighbours, services, planner);
}

function startOrRestart(
  { action, unit }: Order,
  neighbours: readonly string[],
  services: Services,
  planner: Planner,
): void {
  const released =
    action === "start" ? neighbours.filter((each) => holdsOn(each, stateOf(each, planner)).includes(unit)) : [];
  if (action === "start") {
    for (const each of new Set([unit, ...released])) changeHold(each, unit, false, planner);
    serve({ want: "unmasked", unit }, {}, planner);
  }
  for (const needed of [unit, ...(services.get(unit)?.follows ?? [])]) {
    const state = stateOf(needed, planner);
    if (!isHeld(state) || (needed !== unit && isRunning(state))) continue;
    const { why, hint } = describeHold(needed, state);
    throw new Problem(
      "held",
      `${showUnit(needed)}${needed === unit ? "" : `, which ${bareName(unit)} needs,`} is held, since ${why}`,
      { hint },
    );
  }
  const units = [...new Set([unit, ...released])];
  for (const each of units) planner.state.services.want(each, { state: "started", due: false, role: undefined });
  const due = units.filter((each) => action === "restart" || !isRunning(stateOf(each, planner)));
  bringUp(new Map(due.map((each) => [each, undefined])), planner);
  if (released.length > 0) reloadIfDue(homeOf(unit), [], planner);
}

/** What goes down with the unit is held too, or the next apply would start that without it. */
function stopAndHold(unit: string, services: Services, planner: Planner): void {
  const running = (each: string): boolean => isRunning(stateOf(each, planner));
  const going = stoppedWith(unit, services).filter((each) => each === unit || running(each));
  const emptied = [...services.values()].filter(({ name, type, stopsWhenEmpty }) => {
    const members = [...services.values()].filter(({ pod, name: member }) => pod === name && running(member));
    return (
      type === "pod" && stopsWhenEmpty && members.length > 0 && members.every((member) => going.includes(member.name))
    );
  });
  const all = [...new Set([...going, ...emptied.map(({ name }) => name)])];
  for (const each of all) changeHold(each, unit, true, planner);
  if (planner.step.changes.length > 0) reloadIfDue(homeOf(unit), [], planner);
  for (const each of [...all.toReversed(), ...sparesFor(all, services).values()]) stop(each, undefined, planner);
}
