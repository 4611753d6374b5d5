import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import type { Generation } from "../host/generations.js";
import { managedResources } from "../plan/managed.js";
import { replacedRecords } from "../plan/resources/originals.js";
import { anonymousVolumeWarnings } from "../plan/services/data-loss.js";
import { thisCheckout } from "./checkout.js";
import type { HostRun } from "./host-run.js";

const ATTEMPTS = 3;

/** Ends a host's run in success. `restores` is the generation that the run has returned to. */
export async function commit(host: HostRun, restores?: Generation): Promise<void> {
  const { transaction, verified, checkpoint } = host.state;
  if (!transaction) return;
  const [{ managed, replaced, warnings }] = await Promise.all([
    host.inspect((planner) => ({
      replaced: replacedRecords(host.state.stack, planner.state.resources, planner.view),
      managed: managedResources(planner, verified),
      warnings: anonymousVolumeWarnings(planner),
    })),
    ...(host.log.changes.length > 0 ? [proveAccess(host), thisCheckout(host.run.project)] : []),
  ]);
  host.log.remarks({ warnings });
  host.stopIfAsked();
  await transaction.commit({ managed, replaced, resources: checkpoint.resources, restores });
  host.update({ transaction: undefined, committed: true });
}

/** Opens a new connection, to show that the next run can get in. The run's own survives a broken sshd, sudoers or firewall. */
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
