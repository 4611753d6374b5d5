import type { CheckRecord } from "../host/generations.js";
import { isHeld } from "../host/holds.js";
import type { Query } from "../host/probe.js";
import { isRunning, type UnitState, unitNamed } from "../host/probes/units.js";
import { checkKind } from "../modules/checks/index.js";
import type { HostRun } from "./host-run.js";
import { tryChecks } from "./try-checks.js";

// A check does not say which of its role's services it needs. So while one is held, a check counts if it passed before the run.

const SECONDS = 5;

/** Those of some checks that may be about a service which is down on purpose. */
export function heldChecks<T extends CheckRecord>(host: HostRun, checks: readonly T[]): Promise<T[]> {
  const queries = ({ schema, args, units = [] }: T): Query<UnitState>[] =>
    [checkKind(schema).unit?.(args) ?? units].flat().map((unit) => unitNamed(unit));
  return host.read((view) => {
    view.ask(checks.flatMap(queries));
    return checks.filter((check) => view.seeAll(queries(check)).some((state) => isHeld(state) && !isRunning(state)));
  });
}

/** Before a run's first change: notes the stored checks that pass though a service of their role is held. */
export async function noteChecksDespiteHolds(host: HostRun): Promise<void> {
  if (host.state.passedDespiteHolds) return;
  const checks = await heldChecks(host, host.state.stack?.latest?.checks ?? []);
  const faults = checks.length > 0 ? await tryChecks(await host.shell(), checks, () => SECONDS) : [];
  host.update({
    passedDespiteHolds: new Set(checks.flatMap(({ name }, index) => (faults[index] === undefined ? name : []))),
  });
}
