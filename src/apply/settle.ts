import { type Diagnostic, Problems } from "../common/diagnostic.js";
import { showUnit } from "../formats/quadlet/names.js";
import { sh } from "../formats/shell.js";
import { isRunning, type UnitState, unitNamed } from "../host/probes/units.js";
import { lastLogLines } from "../host/unit-logs.js";
import type { Walk } from "../plan/planner.js";
import { ownServices } from "../plan/services/catalogue.js";
import { isSkipped } from "../plan/services/operations.js";
import type { HostRun } from "./host-run.js";

/** For this many seconds after systemd has restarted a service, it may be in a crash loop. */
const SUSPECT = 30;

export interface Watched {
  readonly unit: string;
  readonly role?: string;
  readonly state: UnitState;
  /** This run started it. */
  readonly fresh: boolean;
  /** Its condition keeps it down. */
  readonly skipped?: boolean;
}

/** The services that should be up after a play: those that it wants or started, and its other units if they run. */
export function playServices(walk: Walk): Watched[] {
  const { wishes, touched, files } = walk.progress.ledger;
  const own = ownServices(walk);
  const units = [...new Set([...wishes.keys(), ...touched, ...own.keys()])].filter(
    (unit) => wishes.get(unit)?.state !== "stopped",
  );
  walk.view.ask(units.map((unit) => unitNamed(unit)));
  return units.flatMap((unit) => {
    const state = walk.view.see(unitNamed(unit));
    const fresh = touched.has(unit);
    const service = own.get(unit);
    const expected = fresh || (!service?.triggered && (wishes.has(unit) || (isRunning(state) && !service?.oneShot)));
    return expected
      ? {
          unit,
          state,
          fresh,
          skipped: !finished(state) && isSkipped(unit, walk),
          role: (wishes.get(unit)?.role ?? files.get(service?.path ?? "")?.role)?.name,
        }
      : [];
  });
}

function finished(state: UnitState): boolean {
  return (
    state.ActiveState === "inactive" &&
    state.Type === "oneshot" &&
    state.Result === "success" &&
    state.RemainAfterExit !== "yes"
  );
}

/** "active" proves little: under Restart=always, a container that dies every second reads so most of the time. */
export function faultOf(before: UnitState, after: UnitState): string | undefined {
  if (finished(after)) return undefined;
  if (after.LoadState === "not-found") return "there is no such unit";
  const exit =
    after.ExecMainStatus === "0" || after.ExecMainStatus === "" ? "" : `, with exit status ${after.ExecMainStatus}`;
  const restarted = after.SubState.includes("auto-restart") || Number(after.NRestarts) > Number(before.NRestarts);
  if (restarted) return `it keeps dying and being restarted${exit}`;
  if (after.ActiveState === "failed") return `it has failed (${after.Result})${exit}`;
  if (after.ActiveState !== "active" && after.ActiveState !== "reloading")
    return `it is ${after.ActiveState} (${after.SubState})${exit}`;
  return after.InvocationID === before.InvocationID ? undefined : "it stopped and was started again";
}

/** Watches all of the services at once for `seconds`, if any was just started or looks unsteady. */
export async function watchServices(host: HostRun, services: readonly Watched[], seconds: number): Promise<void> {
  const units = services.map(({ unit }) => unit);
  const unsteady = ({ fresh, state }: Watched): boolean =>
    (fresh && !finished(state)) ||
    /activating/.test(state.ActiveState) ||
    (Number(state.NRestarts) > 0 && state.age < SUSPECT);
  let after = services.map(({ state }) => state);
  if (seconds > 0 && services.some(unsteady)) {
    host.log.doing(
      `watching ${units.length === 1 ? showUnit(units[0] ?? "") : `${units.length} services`} for ${seconds} s`,
    );
    await (await host.shell()).run("wait", { script: sh`sleep ${seconds}`, seconds: seconds + 120 });
    host.observations.forget();
    const look = ({ view }: Walk): UnitState[] => {
      view.ask(units.map((unit) => unitNamed(unit)));
      return units.map((unit) => view.see(unitNamed(unit)));
    };
    after = (await host.observe(look)).value;
  }

  const failures: Diagnostic[] = [];
  for (const [index, { unit, role, state, skipped }] of services.entries()) {
    const now = after[index] as UnitState;
    const detail = skipped ? undefined : faultOf(state, now);
    const claim = finished(now) ? "has finished" : skipped ? "is skipped by its condition" : "is running";
    host.log.check({ name: `${showUnit(unit)} ${claim}`, ok: detail === undefined, role, detail });
    if (detail === undefined) continue;
    const output = await lastLogLines(await host.shell(), [unit]);
    failures.push({
      severity: "error",
      code: "service-down",
      message: `${showUnit(unit)} is not staying up: ${detail}`,
      output,
    });
  }
  if (failures.length > 0) throw new Problems(failures);
}
