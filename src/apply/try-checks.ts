import type { CheckRecord } from "../host/generations.js";
import type { Reply, Shell } from "../host/shell.js";
import { checkKind } from "../modules/checks/index.js";

/** Tries each check once, all in one round trip, and returns why each fails, if it does. */
export async function tryChecks<T extends CheckRecord>(
  shell: Shell,
  checks: readonly T[],
  secondsFor: (check: T) => number,
): Promise<(string | undefined)[]> {
  const jobs = checks.map((check) => {
    const seconds = secondsFor(check);
    return { script: checkKind(check.schema).script(check.args, seconds), user: check.user, seconds: seconds + 60 };
  });
  const replies = await shell.request(jobs);
  return checks.map(({ schema, args }, index) => checkKind(schema).judge(replies[index] as Reply, args));
}
