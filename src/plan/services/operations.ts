import { bareName, foldersOf, homeAround, homeOf, unitSourceAt } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { removePods } from "../../host/container-scripts.js";
import { holdsOn } from "../../host/holds.js";
import { control, inManager, systemctl } from "../../host/manager.js";
import { predict } from "../../host/probe.js";
import { containersIn } from "../../host/probes/containers.js";
import { conditionFails, isRunning, type UnitState, unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { PathResolver } from "../resources/aliases.js";
import { inUnitFolder, isBelow, serviceDefinedBy } from "../resources/resource.js";
import type { PlannedChange } from "../step.js";
import type { View } from "../view.js";
import { ownServices, presentServices } from "./catalogue.js";
import { foreseeLosses, hasContainers } from "./data-loss.js";
import { changeHold } from "./holds.js";
import { removeOutdatedPods } from "./pods.js";
import { type History, stoppedWith } from "./restarts.js";

export function stateOf(unit: string, planner: Planner): UnitState {
  return planner.view.see(unitNamed(unit));
}

/** Whether a unit is down because its `Condition...=` does not hold. */
export function isSkipped(unit: string, view: View): boolean {
  const { ActiveState, LoadState } = view.see(unitNamed(unit));
  return ActiveState === "inactive" && LoadState === "loaded" && view.see(conditionFails(unit));
}

/** Has a manager read its unit files. A user's manager that is not running is left alone, and reads them when it starts. */
export function daemonReload(home: string, planner: Planner): void {
  const run = inManager(
    home,
    sh`${home !== "" && sh`[ ! -S "$XDG_RUNTIME_DIR/systemd/private" ] ||`} ${systemctl(home)} daemon-reload`,
  );
  record({ action: "reload", kind: "systemd", id: "daemon", run, quiet: true }, planner);
  planner.state.services.daemonReloaded(home, planner.state.resources.clock);
}

/** Whether this run has changed a unit file of a manager since that last read them. */
export function isReloadDue(home: string, { resources, services }: History): boolean {
  return (resources.unitsChangedAt.get(home) ?? -1) > (services.daemonReloadedAt.get(home) ?? -1);
}

/** Reloads a manager if this run has changed its files, or if systemd says that someone else has changed one of `units`. */
export function reloadIfDue(home: string, units: readonly string[], planner: Planner): void {
  const { state } = planner;
  const stale = ({ NeedDaemonReload, LoadState }: UnitState): boolean =>
    NeedDaemonReload === "yes" || LoadState === "not-found";
  const justReloaded = (state.services.daemonReloadedAt.get(home) ?? -1) > state.resources.changedAt;
  if (isReloadDue(home, state) || (!justReloaded && units.some((unit) => stale(stateOf(unit, planner)))))
    daemonReload(home, planner);
}

/** One `systemctl` command on one unit. */
export function command(words: Script, unit: string): Script {
  return control(homeOf(unit), sh`${words} -- ${bareName(unit)}`);
}

/** Records a change to a unit, which `becomes` predicts. By default it runs the `systemctl` command of the same name. */
export function operate(
  action: PlannedChange["action"],
  unit: string,
  becomes: Partial<UnitState>,
  more: Partial<PlannedChange>,
  planner: Planner,
): void {
  const predicts = [predict(unitNamed(unit), { ...stateOf(unit, planner), ...becomes })];
  const { services, resources } = planner.state;
  const { role } =
    services.desired.get(unit) ??
    [...resources.declared.values()].find((file) => serviceDefinedBy(file) === unit) ??
    {};
  record({ action, kind: "service", id: unit, role, run: command(sh`${action}`, unit), predicts, ...more }, planner);
}

/** Resets failed units. A crash loop may have used up a start limit, and a stopped container often exits non-zero. */
export function forgetFailures(home: string, units: readonly string[]): Script {
  return control(home, sh`reset-failed -- ${units.map(bareName)} 2> /dev/null || true`);
}

export function reload(unit: string, reason: string | undefined, planner: Planner): void {
  reloadIfDue(homeOf(unit), [unit], planner);
  operate("reload", unit, {}, { reason, units: [unit], opaque: true }, planner);
  planner.state.services.reloaded(unit, planner.state.resources.clock);
}

export function stop(unit: string, reason: string | undefined, planner: Planner): void {
  planner.state.services.stopped(unit);
  if (!isRunning(stateOf(unit, planner))) return;
  const [home, services] = [homeOf(unit), presentServices(homeOf(unit), planner)];
  const stopping = stoppedWith(unit, services);
  const containers = stopping.some((each) => hasContainers(services.get(each)))
    ? planner.view.see(containersIn(home))
    : [];
  for (const { target, volume } of containers
    .filter((each) => stopping.includes(each.unit ?? ""))
    .flatMap(({ mounts }) => mounts))
    if (volume !== undefined) planner.state.services.releaseVolume(home, target, volume);
  const run = lines(
    removeOutdatedPods(stopping, services, planner.view),
    command(sh`stop`, unit),
    forgetFailures(home, [unit]),
  );
  foreseeLosses(stopping, false, services, planner);
  operate("stop", unit, { ActiveState: "inactive" }, { reason, run, units: [unit], opaque: true }, planner);
}

/** Stops the units whose files are at or below `path`. Once its file is gone a unit cannot be stopped, and its container runs on. */
export function stopBeforeDeleting(path: string, planner: Planner): void {
  if (!inUnitFolder(path) && !unitSourceAt(path)) return;
  const [services, resolver] = [presentServices(homeAround(path), planner), new PathResolver(planner.view)];
  for (const { name, type, path: main } of services.values()) {
    // An instance's file may be a link to its template's.
    if (main === undefined || !(isBelow(main, path) || isBelow(resolver.route(main).real, resolver.place(path))))
      continue;
    // A unit that only moves to another file is restarted for that file.
    const successor = ownServices(planner).get(name)?.path;
    if (successor !== undefined && !isBelow(successor, path)) continue;
    planner.state.services.want(name, undefined);
    stop(name, `${main} is removed`, planner);
    for (const cause of holdsOn(name, stateOf(name, planner))) changeHold(name, cause, false, planner);
    const reset = forgetFailures(homeOf(name), [name]);
    if (stateOf(name, planner).ActiveState === "failed")
      record({ action: "delete", kind: "failure of", id: name, run: reset, quiet: true }, planner);
    if (type === "container" || type === "kube") {
      foreseeLosses([name], false, services, planner);
      confirmGone(name, type === "kube", planner);
    }
    if (stateOf(name, planner).UnitFileState === "enabled") setEnabled(name, false, planner);
  }
}

/** Removes a unit's containers, but not their volumes. One outlives its unit if someone once deleted the file and reloaded. */
function confirmGone(unit: string, pods: boolean, planner: Planner): void {
  const list = sh`podman ps --all --quiet --filter ${`label=PODMAN_SYSTEMD_UNIT=${bareName(unit)}`}`;
  const run = sh`${pods && removePods(bareName(unit))}
    left=$(${list})
    [ -z "$left" ] || { podman rm --force --ignore $left; left=$(${list}); }
    [ -z "$left" ] || { echo "it is still there: $left" >&2; exit 1; }`;
  record({ action: "delete", kind: "container of", id: unit, run: inManager(homeOf(unit), run), quiet: true }, planner);
}

export function setEnabled(unit: string, enabled: boolean, planner: Planner): void {
  const restore = command(sh`${enabled ? "disable" : "enable"} --no-reload --quiet`, unit);
  const UnitFileState = enabled ? "enabled" : "disabled";
  operate(enabled ? "enable" : "disable", unit, { UnitFileState }, { undo: { restore } }, planner);
}

/** Enables or masks a unit with `--force`, which replaces the links in its way. The undo puts those back. */
export function forceLinks(
  action: "enable" | "mask",
  unit: string,
  becomes: Partial<UnitState>,
  planner: Planner,
): void {
  const folder = foldersOf(homeOf(unit)).unit;
  const undo = {
    keep: sh`mkdir "$kept"; [ ! -d ${folder} ] || find ${folder} -maxdepth 1 -type l -exec cp -a -t "$kept" -- {} +`,
    restore: lines(
      command(sh`${action === "mask" ? "unmask" : "disable"} --no-reload --quiet`, unit),
      sh`for link in "$kept"/*; do
        path=${folder}/\${link##*/}
        [ ! -L "$link" ] || [ -e "$path" ] || [ -L "$path" ] || cp -aT -- "$link" "$path"
      done`,
    ),
  };
  const run = command(sh`${action} --force`, unit);
  operate(action, unit, becomes, { run, undo, opaque: true }, planner);
}
