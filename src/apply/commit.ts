import type { Generation } from "../host/generations.js";
import { managedResources } from "../plan/managed.js";
import { replacedRecords } from "../plan/resources/originals.js";
import { anonymousVolumeWarnings } from "../plan/services/data-loss.js";
import { proveAccess } from "./access.js";
import { thisCheckout } from "./checkout.js";
import type { HostRun } from "./host-run.js";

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
