import { setTimeout as sleep } from "node:timers/promises";
import { type Diagnostic, Problem, Problems } from "../common/diagnostic.js";
import { lastLogLines } from "../host/unit-logs.js";
import type { CheckKind } from "../modules/checks/check.js";
import { checkKinds } from "../modules/checks/index.js";
import { evaluateArguments } from "../project/action.js";
import type { Check, Play } from "../project/model.js";
import { allHold } from "../template/condition.js";
import { evaluate } from "../template/template.js";
import { hasUnknown, toText, type ValueMap } from "../template/value.js";
import { effectiveUser } from "./connection.js";
import type { HostRun } from "./host-run.js";
import { playServices, watchServices } from "./settle.js";
import type { Walk } from "./walk.js";

const DEFAULT_TIMEOUT = 10;
const RETRY_MS = 250;

/** A check with all of its values. */
export interface ReadyCheck {
  readonly name: string;
  readonly role?: string;
  readonly schema: string;
  readonly args: ValueMap;
  readonly user: string;
  readonly timeout: number;
}

/** Sees that a play's services stay up, and then that its roles' checks pass. */
export async function verifyPlay(host: HostRun, play: Play, settle: number): Promise<void> {
  const checks = host.run.selection.checksOf(play);
  const look = (walk: Walk) => ({ ready: checks.map((check) => prepare(check, walk)), services: playServices(walk) });
  const { ready, services } = (await host.observe(look, { play, surveying: true })).value;
  await watchServices(host, services, settle);
  const faults = await runChecks(
    host,
    ready.filter((each) => each !== undefined),
  );
  if (faults.size === 0) return;
  throw new Problems(
    [...faults].map(([check, fault]) => ({ ...fault, span: checks[ready.indexOf(check)]?.action.args.keySpan })),
  );
}

/** Undefined if its condition is false. */
function prepare(check: Check, walk: Walk): ReadyCheck | undefined {
  const scope = walk.scope(check);
  const applies = allHold(check.when, scope);
  if (applies === false) return undefined;
  const { schema } = check.action;
  const args = evaluateArguments(check.action, scope);
  const user = effectiveUser(check, walk.subject.login, scope);
  const [name, timeout] = [check.name, check.timeout].map((node) => node && evaluate(node.value, scope));
  if (hasUnknown([applies, args, user]))
    throw new Problem("undecided", "this check needs a value that the host does not have", {
      span: check.action.args.keySpan,
    });
  return {
    name: name === undefined ? kindOf(schema).describe(args) : toText(name),
    role: check.role?.name,
    schema,
    args,
    user: toText(user),
    timeout: Number(timeout ?? DEFAULT_TIMEOUT) || 0,
  };
}

function kindOf(schema: string): CheckKind<unknown> {
  return checkKinds.get(schema) as CheckKind<unknown>;
}

/** Tries all checks in one round trip, and those that fail again, until each passes or its time is up. */
export async function runChecks(host: HostRun, checks: readonly ReadyCheck[]): Promise<Map<ReadyCheck, Diagnostic>> {
  const shell = await host.shell();
  const start = performance.now();
  const left = (check: ReadyCheck): number => check.timeout - (performance.now() - start) / 1000;
  const faults = new Map<ReadyCheck, string>();
  for (let open = checks; open.length > 0; ) {
    host.log.doing(open === checks ? "running checks" : `waiting until ${open[0]?.name}`);
    const jobs = open.map((check) => {
      const seconds = Math.max(2, Math.ceil(left(check)));
      return { script: kindOf(check.schema).script(check.args, seconds), user: check.user, seconds: seconds + 60 };
    });
    for (const [index, reply] of (await shell.request(jobs)).entries()) {
      const check = open[index] as ReadyCheck;
      const fault = kindOf(check.schema).judge(reply, check.args);
      if (fault === undefined) faults.delete(check);
      else faults.set(check, fault);
    }
    open = open.filter((check) => faults.has(check) && left(check) > 0);
    if (open.length > 0) await sleep(RETRY_MS);
  }

  const found = new Map<ReadyCheck, Diagnostic>();
  for (const check of checks) {
    const detail = faults.get(check);
    host.log.check({ name: check.name, ok: detail === undefined, role: check.role, detail });
    if (detail === undefined) continue;
    const [why, ...more] = detail.split("\n");
    const units = [kindOf(check.schema).unit?.(check.args) ?? unitsOfRole(check.role, host)].flat();
    const output = [...more, units.length > 0 ? await lastLogLines(shell, units) : ""].join("\n").trim();
    found.set(check, {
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
