import { setTimeout as sleep } from "node:timers/promises";
import { type Diagnostic, Problem, Problems } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { hasUnknown, toText } from "../common/value.js";
import type { CheckRecord } from "../host/generations.js";
import { lastLogLines } from "../host/unit-logs.js";
import type { CheckKind } from "../modules/checks/check.js";
import { checkKinds } from "../modules/checks/index.js";
import type { Walk } from "../plan/planner.js";
import { evaluateArguments } from "../project/arguments.js";
import type { Check, Play } from "../project/model.js";
import { allHold } from "../template/condition.js";
import { evaluate } from "../template/template.js";
import { effectiveUser } from "../variables/keywords.js";
import type { Variables } from "../variables/variables.js";
import type { HostRun } from "./host-run.js";
import { playServices, watchServices } from "./settle.js";

const DEFAULT_TIMEOUT = 10;
const RETRY_MS = 250;

type LocatedCheck = CheckRecord & { readonly span?: Span };

export function verifyPlay(host: HostRun, play: Play, settle: number): Promise<void> {
  const checksIn = (walk: Walk): LocatedCheck[] =>
    host.run.selection
      .checksOf(walk)
      .flatMap(({ check, outer }) => prepare(check, walk.scope(check, outer), walk) ?? []);
  return verifyHost(host, play, checksIn, settle);
}

/** Sees that the services stay up, and then that the checks pass. */
export async function verifyHost(
  host: HostRun,
  play: Play | undefined,
  checksIn: (walk: Walk) => readonly LocatedCheck[],
  settle: number,
): Promise<void> {
  host.stopIfAsked();
  const look = (walk: Walk) => ({ checks: checksIn(walk), services: playServices(walk) });
  const watch = async (): Promise<ReturnType<typeof look>> => {
    host.invalidateAfterDelegation();
    const { value } = await host.observe(look, { play, surveying: true });
    await watchServices(host, value.services, settle);
    return value;
  };
  // A restart that another host delegates to this one meanwhile would look like a crash.
  const release = await host.asRemote.takeTurn();
  const { checks, services } = await watch().finally(release);
  const faults = await runChecks(host, checks);
  if (faults.length > 0) throw new Problems(faults);

  const { verified } = host;
  for (const { unit } of services) verified.units.set(unit, true);
  for (const [unit, { state }] of host.progress.ledger.wishes) if (state === "stopped") verified.units.set(unit, false);
  verified.checks.push(...checks.map(({ span: _, ...check }) => check));
}

/** Undefined if its condition is false. */
function prepare(check: Check, scope: Variables, walk: Walk): LocatedCheck | undefined {
  const applies = allHold(check.when, scope);
  if (applies === false) return undefined;
  const { schema } = check.action;
  const given = evaluateArguments(check.action, scope);
  const args = typeof given.user === "string" ? { ...given, home: walk.home(given.user) } : given;
  const user = effectiveUser(check, walk.subject.login, scope);
  const [name, timeout] = [check.name, check.timeout].map((node) => node && evaluate(node.value, scope));
  if (hasUnknown([applies, args, user]))
    throw new Problem("undecided", "this check needs a value that the host does not have", {
      span: check.action.args.keySpan,
    });
  return {
    name: name === undefined ? kindOf(schema).describe(args) : toText(name),
    span: check.action.args.keySpan,
    role: check.role?.name,
    schema,
    args,
    // A check of a user's manager changes to that user by itself.
    user: args === given ? toText(user) : (walk.subject.shellUser ?? toText(user)),
    timeout: Number(timeout ?? DEFAULT_TIMEOUT) || 0,
  };
}

function kindOf(schema: string): CheckKind<unknown> {
  return checkKinds.get(schema) as CheckKind<unknown>;
}

/** Tries all checks in one round trip, and those that fail again, until each passes or its time is up. */
export async function runChecks(host: HostRun, checks: readonly LocatedCheck[]): Promise<Diagnostic[]> {
  const shell = await host.shell();
  const start = performance.now();
  const left = (check: LocatedCheck): number => check.timeout - (performance.now() - start) / 1000;
  const faults = new Map<LocatedCheck, string>();
  for (let open = checks; open.length > 0; ) {
    host.log.doing(open === checks ? "running checks" : `waiting until ${open[0]?.name}`);
    const jobs = open.map((check) => {
      const seconds = Math.max(2, Math.ceil(left(check)));
      return { script: kindOf(check.schema).script(check.args, seconds), user: check.user, seconds: seconds + 60 };
    });
    for (const [index, reply] of (await shell.request(jobs)).entries()) {
      const check = open[index] as LocatedCheck;
      const fault = kindOf(check.schema).judge(reply, check.args);
      if (fault === undefined) faults.delete(check);
      else faults.set(check, fault);
    }
    open = open.filter((check) => faults.has(check) && left(check) > 0);
    if (open.length > 0) await sleep(RETRY_MS);
    host.stopIfAsked();
  }

  const found: Diagnostic[] = [];
  for (const check of checks) {
    const detail = faults.get(check);
    host.log.check({ name: check.name, ok: detail === undefined, role: check.role, detail });
    if (detail === undefined) continue;
    const [why, ...more] = detail.split("\n");
    const units = [kindOf(check.schema).unit?.(check.args) ?? unitsOfRole(check.role, host)].flat();
    const output = [...more, units.length > 0 ? await lastLogLines(shell, units) : ""].join("\n").trim();
    found.push({
      span: check.span,
      severity: "error",
      code: "check-failed",
      message: `the check "${check.name}" failed: ${why}`,
      output,
    });
  }
  return found;
}

function unitsOfRole(role: string | undefined, { progress }: HostRun): string[] {
  return [...progress.ledger.wishes]
    .filter(([unit, wish]) => wish.role?.name === role && !unit.endsWith("-pod.service"))
    .map(([unit]) => unit)
    .slice(0, 3);
}
