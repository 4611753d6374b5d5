import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { bareName, homeOf, QUADLET_TYPES, showUnit } from "../../formats/quadlet/names.js";
import { sh } from "../../formats/shell.js";
import { isRunning, type UnitState } from "../../host/probes/units.js";
import type { ServiceRequest } from "../../modules/module.js";
import type { Walk } from "../planner.js";
import { retireUnits } from "../resources/removal.js";
import type { Asker } from "../tasks/effects.js";
import {
  allServices,
  changedInputs,
  describeInputs,
  futureUnitFiles,
  hostUnitFiles,
  ownServices,
} from "./catalogue.js";
import { needsStart } from "./flush.js";
import { command, daemonReload, operate, reload, reloadIfDue, setEnabled, stateOf, stop } from "./operations.js";
import { bringUp } from "./start.js";

/** Turns what a task wants of a service into changes, or into a wish for the next flush. */
export function serve(request: ServiceRequest, { role, passive, notified }: Asker, walk: Walk): void {
  const { ledger } = walk.progress;
  if (request.want === "daemon-reload") {
    if (!passive && ledger.changedAt > (ledger.reloadedAt.get(request.home) ?? -1)) daemonReload(request.home, walk);
    return;
  }
  const { want, deferred = false } = request;
  const state = stateOf(request.unit, walk);
  // An alias such as sshd.service goes by the name of the unit behind it.
  const unit = state.Id || request.unit;
  if (want === "stopped") ledger.wishes.set(unit, { state: want, due: false, role });
  if (want === "started" || want === "restarted" || want === "reloaded")
    ledger.wishes.set(unit, { state: "started", due: deferred, role });
  if (passive || deferred) return;

  // A start after the change that a restart is for has done the restart's job.
  const cause = notified ? Math.max(notified.at, ledger.handledAt) : ledger.changedAt;
  const fresh = isRunning(state) && (ledger.startedAt.get(unit) ?? -1) > cause;
  switch (want) {
    case "stopped":
      if (isRunning(state)) reloadIfDue(homeOf(unit), [], walk);
      stop(unit, undefined, walk);
      break;
    case "started":
      if (isRunning(state)) break;
      if (walk.view.recalls) sketchStart(unit, walk);
      else if (needsStart(unit, ownServices(walk).get(unit), walk)) start(unit, state, undefined, walk);
      break;
    case "restarted":
      if (!fresh) start(unit, state, notified && `the handler "${walk.step.task}" was notified`, walk);
      break;
    case "reloaded":
      if (!isRunning(state)) start(unit, state, undefined, walk);
      else if (!fresh) reload(unit, undefined, walk);
      break;
    case "enabled":
    case "disabled":
      enable(unit, state, want === "enabled", walk);
      break;
    default:
      mask(unit, state, want === "masked", walk);
  }
}

/** A unit that systemd does not know may only be waiting for a reload. */
function requireUnit(unit: string, state: UnitState, walk: Walk): void {
  if (state.LoadState !== "not-found" || !unit.endsWith(".service")) return;
  const services = allServices(walk);
  const template = bareName(unit).replace(/@.*/, "@.");
  const files = [...futureUnitFiles(hostUnitFiles(walk), walk.progress.ledger).keys()];
  if (services.has(unit) || (unit.includes("@") && files.some((path) => path.includes(`/${template}`)))) return;
  walk.missing(`there is no unit ${showUnit(unit)}`, suggest(bareName(unit), [...services.keys()].map(bareName)));
}

function start(unit: string, state: UnitState, otherwise: string | undefined, walk: Walk): void {
  if (state.LoadState === "masked") throw new Problem("masked", `${unit} is masked`, { hint: "add masked: false" });
  requireUnit(unit, state, walk);
  const service = allServices(walk).get(unit);
  const inputs = service ? changedInputs(service, walk.progress.ledger) : [];
  bringUp(new Map([[unit, inputs.length > 0 ? describeInputs(inputs) : otherwise]]), walk);
}

/** Beyond the next batch only the start itself matters, and working out all that goes with it means reading every unit. */
function sketchStart(unit: string, walk: Walk): void {
  const { ledger } = walk.progress;
  retireUnits(walk);
  operate("start", unit, { LoadState: "loaded", ActiveState: "active" }, { opaque: true }, walk);
  ledger.startedAt.set(unit, ledger.clock);
}

function enable(unit: string, state: UnitState, wanted: boolean, walk: Walk): void {
  const absent = state.LoadState === "not-found";
  const service = (absent ? allServices(walk) : ownServices(walk)).get(unit);
  if (service?.path !== undefined && QUADLET_TYPES.includes(service.type)) {
    if (wanted === service.installable || (wanted && service.pod !== undefined)) return;
    throw new Problem(
      "generated-unit",
      `${unit} comes from a Quadlet, and cannot be ${wanted ? "enabled" : "disabled"}`,
      {
        hint: `${wanted ? "add [Install] with WantedBy=default.target to" : "remove [Install] from"} ${service.path}`,
      },
    );
  }
  const rewritten = service?.path !== undefined && (absent || state.UnitFileState === "static");
  const current =
    rewritten && state.UnitFileState !== "enabled"
      ? service.installable
        ? "disabled"
        : "static"
      : state.UnitFileState;
  // A static, generated or indirect unit has nothing to enable or disable.
  if (wanted ? !/^(disabled|enabled-runtime|linked.*|masked.*|)$/.test(current) : current !== "enabled") return;
  if (state.LoadState === "masked" && wanted)
    throw new Problem("masked", `${unit} is masked`, { hint: "add masked: false" });
  requireUnit(unit, state, walk);
  reloadIfDue(homeOf(unit), [], walk);
  setEnabled(unit, wanted, walk);
}

function mask(unit: string, state: UnitState, wanted: boolean, walk: Walk): void {
  if ((state.LoadState === "masked") === wanted) return;
  const restore = command(sh`${wanted ? "unmask" : "mask"} --no-reload --quiet`, unit);
  const becomes = wanted
    ? { LoadState: "masked", UnitFileState: "masked" }
    : { LoadState: "loaded", UnitFileState: "disabled" };
  operate(wanted ? "mask" : "unmask", unit, becomes, { undo: { restore }, opaque: true }, walk);
}
