import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import { holdingsOf } from "../plan/managed.js";
import { commitOf } from "./author.js";
import type { HostRun } from "./host-run.js";

const ATTEMPTS = 3;

/** Ends a host's run in success. `whole` says that it has been through every play. */
export async function commit(host: HostRun, whole: boolean, restores?: number): Promise<void> {
  if (!host.transaction) return;
  const [{ value: holdings }] = await Promise.all([
    host.observe((walk) => holdingsOf(walk, host.verified, whole)),
    ...(host.log.changes.length > 0 ? [proveAccess(host), commitOf(host.run.project)] : []),
  ]);
  host.stopIfAsked();
  await host.transaction.commit(holdings, restores);
  host.transaction = undefined;
}

/** Our own connection survives a broken sshd, sudoers or firewall. Only a new one shows that the next run can get in. */
async function proveAccess(host: HostRun): Promise<void> {
  host.log.doing("connecting again");
  for (let attempt = 1; ; attempt++) {
    try {
      const shell = await host.connect();
      await shell.run("run a command", { script: sh`:`, seconds: 30 }).finally(() => shell.close());
      return;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (attempt === ATTEMPTS || error.code === "become-password") {
        throw new Problem("locked-out", `a new connection fails after this run's changes: ${error.message}`, {
          output: error.details.output,
        });
      }
      // sshd may be in the middle of a restart.
      await sleep(1000);
    }
  }
}
