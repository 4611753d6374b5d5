import type { Diagnostic } from "../common/diagnostic.js";
import { showUnit } from "../formats/quadlet/names.js";
import { sh } from "../formats/shell.js";
import { type UnitState, unitNamed } from "../host/probes/units.js";
import { lastLogLines } from "../host/unit-logs.js";
import { hasFinished, type Watched } from "../plan/checks.js";
import type { ReportedCheck } from "../report/report.js";
import type { HostSession } from "./session.js";

/** For this many seconds after systemd has restarted a service, it may be in a crash loop. */
const SUSPECT = 30;

/** What watching services or running checks has found. */
export interface Findings {
  readonly checks: ReportedCheck[];
  readonly faults: Diagnostic[];
}

/** What is wrong with a service, from two looks at it. Under Restart=always, one that keeps dying is "active" most of the time. */
export function faultOf(before: UnitState, after: UnitState): string | undefined {
  if (hasFinished(after)) return undefined;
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
export async function watchServices(
  host: HostSession,
  services: readonly Watched[],
  seconds: number,
): Promise<Findings> {
  const units = services.map(({ unit }) => unit);
  const unsteady = ({ fresh, state }: Watched): boolean =>
    (fresh && !hasFinished(state)) ||
    /activating/.test(state.ActiveState) ||
    (Number(state.NRestarts) > 0 && state.age < SUSPECT);
  let after = services.map(({ state }) => state);
  if (seconds > 0 && services.some(unsteady)) {
    const what = units.length === 1 ? showUnit(units[0] ?? "") : `${units.length} services`;
    host.log.doing(`watching ${what} for ${seconds} s`);
    await (await host.shell()).run("wait", { script: sh`sleep ${seconds}`, seconds: seconds + 120 });
    host.invalidate();
    after = await host.read((view) => view.seeAll(units.map((unit) => unitNamed(unit))));
  }

  const { checks, faults }: Findings = { checks: [], faults: [] };
  for (const [index, { unit, role, state, skipped }] of services.entries()) {
    const now = after[index] as UnitState;
    const detail = skipped ? undefined : faultOf(state, now);
    const claim = hasFinished(now) ? "has finished" : skipped ? "is skipped by its condition" : "is running";
    checks.push({ name: `${showUnit(unit)} ${claim}`, ok: detail === undefined, role, detail });
    if (detail === undefined) continue;
    const output = await lastLogLines(await host.shell(), [unit]);
    faults.push({
      severity: "error",
      code: "service-down",
      message: `${showUnit(unit)} is not staying up: ${detail}`,
      output,
    });
  }
  return { checks, faults };
}
