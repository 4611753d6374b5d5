import { unitSourceAt } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { conditionFails, isRunning, type UnitState, unitNamed } from "../../host/probes/units.js";
import { retireUnits } from "../removal.js";
import type { PlannedChange } from "../step.js";
import type { Walk } from "../walk.js";
import { allServices, ownServices, presentServices } from "./catalogue.js";
import { serviceDefinedBy } from "./ledger.js";
import { inUnitFolder, isBelow, record } from "./record.js";

/** Units to act on, each with the reason, if there is one beside that a task said so. */
export type Reasons = Map<string, string | undefined>;

export function stateOf(unit: string, walk: Walk): UnitState {
  return walk.view.see(unitNamed(unit));
}

/** The unit is down, and rightly so: its condition does not hold. */
export function isSkipped(unit: string, { view }: Pick<Walk, "view">): boolean {
  const { ActiveState, LoadState } = view.see(unitNamed(unit));
  return ActiveState === "inactive" && LoadState === "loaded" && view.see(conditionFails(unit));
}

export function daemonReload(walk: Walk): void {
  const { ledger } = walk.progress;
  record({ action: "reload", kind: "systemd", id: "daemon", run: sh`systemctl daemon-reload`, quiet: true }, walk);
  [ledger.reloadDue, ledger.reloadedAt] = [false, ledger.clock];
}

/** Someone else may have changed a unit and left it at that, so systemd's own word counts too. */
export function reloadIfDue(units: readonly string[], walk: Walk): void {
  const { reloadDue, reloadedAt, changedAt } = walk.progress.ledger;
  const stale = (state: UnitState): boolean => state.NeedDaemonReload === "yes" || state.LoadState === "not-found";
  if (reloadDue || (reloadedAt <= changedAt && units.some((unit) => stale(stateOf(unit, walk))))) daemonReload(walk);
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
  record({ action, kind: "service", id: unit, role, run: sh`systemctl ${action} -- ${unit}`, predicts, ...more }, walk);
}

/** A crash loop may have used up the unit's start limit, and a stopped container often exits non-zero. */
function forgetFailures(units: readonly string[]): Script {
  return sh`systemctl reset-failed -- ${units} 2> /dev/null || true`;
}

export function stop(unit: string, reason: string | undefined, walk: Walk): void {
  walk.progress.ledger.touched.delete(unit);
  if (!isRunning(stateOf(unit, walk))) return;
  const run = lines(sh`systemctl stop -- ${unit}`, forgetFailures([unit]));
  operate("stop", unit, { ActiveState: "inactive" }, { reason, run, units: [unit], opaque: true }, walk);
}

/** Once its file is gone and systemd has reloaded, a unit can no longer be stopped properly, and its container runs on. */
export function stopBeforeDeleting(path: string, walk: Walk): void {
  if (!inUnitFolder(path) && !unitSourceAt(path)) return;
  for (const { name, type, path: main } of presentServices(walk).values()) {
    if (main === undefined || !isBelow(main, path)) continue;
    // A unit that only moves to another file is restarted for that file.
    const successor = ownServices(walk).get(name)?.path;
    if (successor !== undefined && !isBelow(successor, path)) continue;
    walk.progress.ledger.wishes.delete(name);
    stop(name, `${main} is removed`, walk);
    if (stateOf(name, walk).ActiveState === "failed")
      record({ action: "delete", kind: "failure of", id: name, run: forgetFailures([name]), quiet: true }, walk);
    if (type === "container" || type === "kube") confirmGone(name, walk);
    if (stateOf(name, walk).UnitFileState === "enabled") setEnabled(name, false, walk);
  }
}

/** A container outlives its unit if someone once deleted the file and reloaded. Its volumes are left alone. */
function confirmGone(unit: string, walk: Walk): void {
  const list = sh`podman ps --all --quiet --filter ${`label=PODMAN_SYSTEMD_UNIT=${unit}`}`;
  const run = sh`left=$(${list})
    [ -z "$left" ] || { podman rm --force --ignore $left; left=$(${list}); }
    [ -z "$left" ] || { echo "it is still there: $left" >&2; exit 1; }`;
  record({ action: "delete", kind: "container of", id: unit, run, quiet: true }, walk);
}

export function setEnabled(unit: string, enabled: boolean, walk: Walk): void {
  const restore = sh`systemctl ${enabled ? "disable" : "enable"} --no-reload --quiet -- ${unit}`;
  operate(
    enabled ? "enable" : "disable",
    unit,
    { UnitFileState: enabled ? "enabled" : "disabled" },
    { undo: { restore } },
    walk,
  );
}

/** Starts the units that are down and restarts those that are up, side by side, each once. */
export function bringUp(asked: Reasons, walk: Walk): void {
  if (asked.size === 0) return;
  const known = allServices(walk);
  retireUnits(walk);
  const services = allServices(walk);
  const all = [...services.values()];
  const units: Reasons = new Map([...asked].filter(([unit]) => services.has(unit) || !known.has(unit)));
  if (units.size === 0) return;
  const running = (unit: string): boolean => isRunning(stateOf(unit, walk));
  walk.view.ask([...asked.keys(), ...services.keys()].map((unit) => unitNamed(unit)));

  // A pod that stops with its last container goes down in the middle of that container's restart.
  for (const pod of all.filter((each) => each.type === "pod" && each.stopsWhenEmpty && !units.has(each.name))) {
    const members = all.filter((each) => each.pod === pod.name && running(each.name));
    if (members.length > 0 && members.every((each) => asked.has(each.name)))
      units.set(pod.name, "all of its containers restart");
  }
  // systemd takes these along itself. Restarting them as well would be doing it twice.
  const followers = new Set<string>();
  for (const { name, follows, pod } of all) {
    const leader = follows.find((each) => units.has(each) && running(each));
    if (leader !== undefined && running(name)) {
      followers.add(name);
      units.set(name, units.get(name) ?? `${leader} restarts`);
    } else if (
      pod !== undefined &&
      units.has(pod) &&
      !units.has(name) &&
      !running(name) &&
      walk.progress.ledger.wishes.get(name)?.state === "started"
    ) {
      units.set(name, `${pod} starts`);
    }
  }

  const names = [...units.keys()];
  const restarts = names.filter((unit) => running(unit) && !followers.has(unit));
  const starts = names.filter((unit) => !restarts.includes(unit));
  reloadIfDue(names, walk);
  const together = lines(
    forgetFailures(names),
    restarts.length > 0 && sh`systemctl restart -- ${restarts}`,
    starts.length > 0 && sh`systemctl start -- ${starts}`,
  );
  const { ledger } = walk.progress;
  for (const [index, unit] of names.entries()) {
    const more = index === 0 ? { run: together, units: names } : { run: sh`:` };
    const [action, reason] = running(unit) ? (["restart", units.get(unit)] as const) : (["start", undefined] as const);
    operate(action, unit, { LoadState: "loaded", ActiveState: "active" }, { ...more, reason, opaque: true }, walk);
    ledger.startedAt.set(unit, ledger.clock);
    ledger.touched.add(unit);
  }
  // What systemd pulls in beside them is just as fresh.
  for (const { name, pod, follows } of all) {
    const pulled = [...(units.has(name) ? follows : []), ...(pod !== undefined && units.has(pod) ? [name] : [])];
    for (const each of pulled.filter((other) => !running(other))) ledger.startedAt.set(each, ledger.clock);
  }
}
