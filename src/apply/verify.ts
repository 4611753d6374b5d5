import { setTimeout as sleep } from "node:timers/promises";
import { Problems } from "../common/diagnostic.js";
import { lastLogLines } from "../host/unit-logs.js";
import { checkKind } from "../modules/checks/index.js";
import { type LocatedCheck, playChecks, playServices } from "../plan/checks.js";
import { tryAccess } from "./access.js";
import { heldChecks } from "./held-checks.js";
import type { HostRun } from "./host-run.js";
import { type Findings, watchServices } from "./settle.js";
import { tryChecks } from "./try-checks.js";

const RETRY_MS = 250;

/** Sees that the services stay up for `settle` seconds, and then that the checks pass. The default is the play's checks. */
export async function verifyHost(host: HostRun, settle: number, given?: readonly LocatedCheck[]): Promise<void> {
  const accept = ({ checks, faults }: Findings): void => {
    host.log.checked(checks);
    if (faults.length > 0) throw new Problems(faults);
  };
  const watch = async () => {
    host.invalidateAfterDelegation();
    const found = await host.inspect(
      (planner) => ({ checks: given ?? playChecks(planner), services: playServices(planner) }),
      true,
    );
    accept(
      await watchServices(host, found.services, settle, host.state.transaction === undefined, () => tryAccess(host)),
    );
    return found;
  };
  host.stopIfAsked();
  // A restart that another host delegates to this one meanwhile would look like a crash.
  const release = await host.shared.takeTurn();
  const { checks, services } = await watch().finally(release);
  accept(await runChecks(host, checks));

  const { verified, checkpoint } = host.state;
  const units = new Map(verified.units);
  for (const { unit } of services) units.set(unit, true);
  for (const [unit, { state }] of checkpoint.services.desired) if (state === "stopped") units.set(unit, false);
  host.update({ verified: { units, checks: [...verified.checks, ...checks.map(({ span: _, ...check }) => check)] } });
}

/** Tries all checks in one round trip, and those that fail again, until each passes or its time is up. */
export async function runChecks(host: HostRun, checks: readonly LocatedCheck[]): Promise<Findings> {
  const shell = await host.shell();
  const start = performance.now();
  const left = (check: LocatedCheck): number => check.timeout - (performance.now() - start) / 1000;
  const details = new Map<LocatedCheck, string | undefined>();
  let excused: LocatedCheck[] = [];
  for (let open = checks; open.length > 0; ) {
    host.log.doing(open === checks ? "running checks" : `waiting until ${open[0]?.name}`);
    const found = await tryChecks(shell, open, (check) => Math.max(2, Math.ceil(left(check))));
    for (const [index, check] of open.entries()) details.set(check, found[index]);
    if (open === checks)
      excused = await heldChecks(
        host,
        open.filter((check) => details.get(check) !== undefined && !host.state.passedDespiteHolds?.has(check.name)),
      );
    open = open.filter((check) => !excused.includes(check) && details.get(check) !== undefined && left(check) > 0);
    if (open.length > 0) await sleep(RETRY_MS);
    host.stopIfAsked();
  }

  const found: Findings = { checks: [], faults: [] };
  for (const check of checks) {
    const [{ name, role, span }, detail] = [check, details.get(check)];
    if (excused.includes(check)) {
      host.log.warn("held", `the check "${name}" does not pass, and is left out because its service is held`);
      continue;
    }
    found.checks.push({ name, ok: detail === undefined, role, detail });
    if (detail === undefined) continue;
    const [why, ...more] = detail.split("\n");
    const units = [checkKind(check.schema).unit?.(check.args) ?? unitsOfRole(role, host)].flat();
    const output = [...more, units.length > 0 ? await lastLogLines(shell, units) : ""].join("\n").trim();
    found.faults.push({
      span,
      severity: "error",
      code: "check-failed",
      message: `the check "${name}" failed: ${why}`,
      output,
    });
  }
  return found;
}

/** The units whose journals may explain why a role's check fails. */
function unitsOfRole(role: string | undefined, host: HostRun): string[] {
  return [...host.state.checkpoint.services.desired]
    .filter(([unit, desired]) => desired.role?.name === role && !unit.endsWith("-pod.service"))
    .map(([unit]) => unit)
    .slice(0, 3);
}
