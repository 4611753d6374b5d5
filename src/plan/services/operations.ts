import { bareName, homeAround, homeOf, unitSourceAt } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { control, inManager, systemctl } from "../../host/manager.js";
import { predict } from "../../host/probe.js";
import { conditionFails, isRunning, type UnitState, unitNamed } from "../../host/probes/units.js";
import type { Walk } from "../planner.js";
import { inUnitFolder, isBelow, record } from "../record.js";
import { serviceDefinedBy } from "../resources/ledger.js";
import type { PlannedChange } from "../step.js";
import { ownServices, presentServices } from "./catalogue.js";

export function stateOf(unit: string, walk: Walk): UnitState {
  return walk.view.see(unitNamed(unit));
}

/** The unit is down, and rightly so: its condition does not hold. */
export function isSkipped(unit: string, { view }: Pick<Walk, "view">): boolean {
  const { ActiveState, LoadState } = view.see(unitNamed(unit));
  return ActiveState === "inactive" && LoadState === "loaded" && view.see(conditionFails(unit));
}

/** A user's manager that is not running reads its units when it starts. */
export function daemonReload(home: string, walk: Walk): void {
  const { ledger } = walk.progress;
  const run = inManager(
    home,
    sh`${home !== "" && sh`[ ! -S "$XDG_RUNTIME_DIR/systemd/private" ] ||`} ${systemctl(home)} daemon-reload`,
  );
  record({ action: "reload", kind: "systemd", id: "daemon", run, quiet: true }, walk);
  ledger.reloadDue.delete(home);
  ledger.reloadedAt.set(home, ledger.clock);
}

/** Someone else may have changed one of `units` and left it at that, so systemd's own word counts too. */
export function reloadIfDue(home: string, units: readonly string[], walk: Walk): void {
  const { reloadDue, reloadedAt, changedAt } = walk.progress.ledger;
  const stale = (state: UnitState): boolean => state.NeedDaemonReload === "yes" || state.LoadState === "not-found";
  if (
    reloadDue.has(home) ||
    ((reloadedAt.get(home) ?? -1) <= changedAt && units.some((unit) => stale(stateOf(unit, walk))))
  )
    daemonReload(home, walk);
}

/** One `systemctl` command on one unit. */
export function command(words: Script, unit: string): Script {
  return control(homeOf(unit), sh`${words} -- ${bareName(unit)}`);
}

export function operate(
  action: PlannedChange["action"],
  unit: string,
  becomes: Partial<UnitState>,
  more: Partial<PlannedChange>,
  walk: Walk,
): void {
  const predicts = [predict(unitNamed(unit), { ...stateOf(unit, walk), ...becomes })];
  const { wishes, files } = walk.progress.ledger;
  const role = (wishes.get(unit) ?? [...files.values()].find((file) => serviceDefinedBy(file) === unit))?.role;
  record({ action, kind: "service", id: unit, role, run: command(sh`${action}`, unit), predicts, ...more }, walk);
}

/** A crash loop may have used up the unit's start limit, and a stopped container often exits non-zero. */
export function forgetFailures(home: string, units: readonly string[]): Script {
  return control(home, sh`reset-failed -- ${units.map(bareName)} 2> /dev/null || true`);
}

export function reload(unit: string, reason: string | undefined, walk: Walk): void {
  reloadIfDue(homeOf(unit), [unit], walk);
  operate("reload", unit, {}, { reason, units: [unit], opaque: true }, walk);
  walk.progress.ledger.touched.add(unit);
  walk.progress.ledger.refreshedAt.set(unit, walk.progress.ledger.clock);
}

export function stop(unit: string, reason: string | undefined, walk: Walk): void {
  walk.progress.ledger.touched.delete(unit);
  if (!isRunning(stateOf(unit, walk))) return;
  const run = lines(command(sh`stop`, unit), forgetFailures(homeOf(unit), [unit]));
  operate("stop", unit, { ActiveState: "inactive" }, { reason, run, units: [unit], opaque: true }, walk);
}

/** Once its file is gone and systemd has reloaded, a unit can no longer be stopped properly, and its container runs on. */
export function stopBeforeDeleting(path: string, walk: Walk): void {
  if (!inUnitFolder(path) && !unitSourceAt(path)) return;
  for (const { name, type, path: main } of presentServices(homeAround(path), walk).values()) {
    if (main === undefined || !isBelow(main, path)) continue;
    // A unit that only moves to another file is restarted for that file.
    const successor = ownServices(walk).get(name)?.path;
    if (successor !== undefined && !isBelow(successor, path)) continue;
    walk.progress.ledger.wishes.delete(name);
    stop(name, `${main} is removed`, walk);
    if (stateOf(name, walk).ActiveState === "failed")
      record(
        { action: "delete", kind: "failure of", id: name, run: forgetFailures(homeOf(name), [name]), quiet: true },
        walk,
      );
    if (type === "container" || type === "kube") confirmGone(name, walk);
    if (stateOf(name, walk).UnitFileState === "enabled") setEnabled(name, false, walk);
  }
}

/** A container outlives its unit if someone once deleted the file and reloaded. Its volumes are left alone. */
function confirmGone(unit: string, walk: Walk): void {
  const list = sh`podman ps --all --quiet --filter ${`label=PODMAN_SYSTEMD_UNIT=${bareName(unit)}`}`;
  const run = sh`left=$(${list})
    [ -z "$left" ] || { podman rm --force --ignore $left; left=$(${list}); }
    [ -z "$left" ] || { echo "it is still there: $left" >&2; exit 1; }`;
  record({ action: "delete", kind: "container of", id: unit, run: inManager(homeOf(unit), run), quiet: true }, walk);
}

export function setEnabled(unit: string, enabled: boolean, walk: Walk): void {
  const restore = command(sh`${enabled ? "disable" : "enable"} --no-reload --quiet`, unit);
  operate(
    enabled ? "enable" : "disable",
    unit,
    { UnitFileState: enabled ? "enabled" : "disabled" },
    { undo: { restore } },
    walk,
  );
}
