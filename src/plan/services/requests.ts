import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { bareName, homeOf, QUADLET_TYPES, showUnit } from "../../formats/quadlet/names.js";
import { sh } from "../../formats/shell.js";
import { isHeld } from "../../host/holds.js";
import { isRunning, type UnitState } from "../../host/probes/units.js";
import type { ServiceRequest } from "../../modules/module.js";
import type { Role } from "../../project/model.js";
import type { Enclosing, Postponed } from "../agenda.js";
import type { Planner } from "../planner.js";
import { allServices, futureUnitFiles, hostUnitFiles, ownServices } from "./catalogue.js";
import { needsStart } from "./flush.js";
import {
  command,
  daemonReload,
  forceLinks,
  operate,
  reload,
  reloadIfDue,
  setEnabled,
  stateOf,
  stop,
} from "./operations.js";
import { postponeReload, postponeStart, startsFirst } from "./postpone.js";
import { retireUnits } from "./remove.js";
import { changedInputs, describeInputs } from "./restarts.js";
import { bringUp } from "./start.js";

export interface Requester extends Pick<Enclosing, "passive" | "notified"> {
  readonly role?: Role;
  /** Its start or reload may be postponed. */
  readonly mayWait?: boolean;
}

/** Turns what a task wants of a service into changes, or into a desired state for the next flush. */
export function serve(
  request: ServiceRequest,
  { role, passive, notified, mayWait }: Requester,
  planner: Planner,
): void {
  const { resources, services } = planner.state;
  if (request.want === "daemon-reload") {
    if (passive || resources.changedAt <= (services.daemonReloadedAt.get(request.home) ?? -1)) return;
    if (mayWait && request.home === "") postponeReload(planner);
    else daemonReload(request.home, planner);
    return;
  }
  const { want, deferred = false, force = false } = request;
  const state = stateOf(request.unit, planner);
  // An alias such as sshd.service goes by the name of the unit behind it.
  const unit = state.Id || request.unit;
  if (want === "stopped") services.want(unit, { state: want, due: false, role });
  if (want === "started" || want === "restarted" || want === "reloaded")
    services.want(unit, { state: "started", due: deferred, role });
  if (passive || deferred) return;

  if (isHeld(state) && (want.endsWith("started") || want === "reloaded")) return;

  // A restart is left out if the unit has been started since the change that calls for it.
  const cause = notified ? Math.max(notified.at, resources.handledAt) : resources.changedAt;
  const fresh = isRunning(state) && (services.startedAt.get(unit) ?? -1) > cause;
  switch (want) {
    case "stopped":
      if (isRunning(state)) reloadIfDue(homeOf(unit), [], planner);
      stop(unit, undefined, planner);
      break;
    case "started":
      if (isRunning(state)) break;
      if (!planner.view.recalls && !needsStart(unit, ownServices(planner).get(unit), planner)) break;
      if (mayWait && homeOf(unit) === "" && postponeStart(unit, planner)) break;
      startsFirst(planner);
      if (planner.view.recalls) sketchStart(unit, planner);
      else start(unit, state, undefined, planner);
      break;
    case "restarted":
      if (!fresh) start(unit, state, notified && `the handler "${planner.step.info.task}" was notified`, planner);
      break;
    case "reloaded":
      if (!isRunning(state)) start(unit, state, undefined, planner);
      else if (!fresh) reload(unit, undefined, planner);
      break;
    case "enabled":
    case "disabled":
      enable(unit, state, { wanted: want === "enabled", force }, planner);
      break;
    default:
      mask(unit, state, { wanted: want === "masked", force }, planner);
  }
}

/** Does what a task has asked for earlier, and under that task's name. */
export function servePostponed({ unit, about, followed }: Postponed, planner: Planner): void {
  planner.step.describe(about);
  const request =
    unit === undefined ? ({ want: "daemon-reload", home: "" } as const) : ({ want: "started", unit } as const);
  serve(request, about, planner.with({ anotherStartFollows: followed }));
}

/** Fails for a unit that no file defines. One that systemd does not know may only be waiting for a reload. */
function requireUnit(unit: string, state: UnitState, planner: Planner): void {
  if (state.LoadState !== "not-found" || !unit.endsWith(".service")) return;
  const services = allServices(planner);
  const template = bareName(unit).replace(/@.*/, "@.");
  const files = [...futureUnitFiles(hostUnitFiles(planner), planner.state.resources).keys()];
  if (services.has(unit) || (unit.includes("@") && files.some((path) => path.includes(`/${template}`)))) return;
  planner.missing(`there is no unit ${showUnit(unit)}`, suggest(bareName(unit), [...services.keys()].map(bareName)));
}

function start(unit: string, state: UnitState, otherwise: string | undefined, planner: Planner): void {
  requireUnit(unit, state, planner);
  const service = allServices(planner).get(unit);
  const inputs = service ? changedInputs(service, planner.state) : [];
  bringUp(new Map([[unit, inputs.length > 0 ? describeInputs(inputs) : otherwise]]), planner);
}

/** A start beyond the next batch, without the units that go with it. Working those out means reading every unit file. */
function sketchStart(unit: string, planner: Planner): void {
  retireUnits(planner);
  operate("start", unit, { LoadState: "loaded", ActiveState: "active" }, { opaque: true }, planner);
  planner.state.services.started(unit, planner.state.resources.clock, false);
}

/** Whether a unit is to be enabled or masked, and whether that may replace a link. */
interface Switch {
  readonly wanted: boolean;
  readonly force: boolean;
}

function enable(unit: string, state: UnitState, { wanted, force }: Switch, planner: Planner): void {
  const absent = state.LoadState === "not-found";
  const service = (absent ? allServices(planner) : ownServices(planner)).get(unit);
  if (service?.path !== undefined && QUADLET_TYPES.includes(service.type)) {
    if (wanted === service.installable || (wanted && service.pod !== undefined)) return;
    const message = `${unit} comes from a Quadlet, and cannot be ${wanted ? "enabled" : "disabled"}`;
    const hint = `${wanted ? "add [Install] with WantedBy=default.target to" : "remove [Install] from"} ${service.path}`;
    throw new Problem("generated-unit", message, { hint });
  }
  startsFirst(planner);
  const rewritten = service?.path !== undefined && (absent || ["static", "generated"].includes(state.UnitFileState));
  const fresh = service?.installable ? "disabled" : "static";
  const current = rewritten && state.UnitFileState !== "enabled" ? fresh : state.UnitFileState;
  // A static, generated or indirect unit has nothing to enable or disable.
  if (wanted ? !/^(disabled|enabled-runtime|linked.*|masked.*|)$/.test(current) : current !== "enabled") return;
  if (state.LoadState === "masked" && wanted) {
    planner.step.warn("held", `${showUnit(unit)} is masked, so it is not enabled`, {
      hint: "masked: false unmasks it",
    });
    return;
  }
  requireUnit(unit, state, planner);
  reloadIfDue(homeOf(unit), [], planner);
  if (wanted && force) forceLinks("enable", unit, { UnitFileState: "enabled" }, planner);
  else setEnabled(unit, wanted, planner);
}

function mask(unit: string, state: UnitState, { wanted, force }: Switch, planner: Planner): void {
  if ((state.LoadState === "masked") === wanted) return;
  const restore = command(sh`${wanted ? "unmask" : "mask"} --no-reload --quiet`, unit);
  const becomes = wanted
    ? { LoadState: "masked", UnitFileState: "masked" }
    : { LoadState: "loaded", UnitFileState: "disabled" };
  if (wanted && force) forceLinks("mask", unit, becomes, planner);
  else operate(wanted ? "mask" : "unmask", unit, becomes, { undo: { restore }, opaque: true }, planner);
}
