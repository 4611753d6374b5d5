import type { Errand } from "../plan/agenda.js";
import { beginErrands } from "../plan/plan.js";
import { beginChanging, beginReading, type Expectations } from "./begin.js";
import { applyAgenda, type Coordinator, previewAgenda } from "./converge.js";
import type { HostRun } from "./host-run.js";
import type { TransactionOptions } from "./transaction.js";

/** Takes a host's lock and does work that is no play's, or on a dry run shows it. The transaction is left open. */
export async function runErrands(
  host: HostRun,
  others: Coordinator,
  errands: readonly Errand[],
  options: TransactionOptions,
  expected: Expectations = {},
): Promise<void> {
  const { dryRun } = host.fleet;
  host.stopIfAsked();
  await (dryRun ? beginReading(host, expected) : beginChanging(host, expected, options));
  host.update({ checkpoint: beginErrands(host.state.checkpoint, errands) });
  await (dryRun ? previewAgenda(host, others, false) : applyAgenda(host, others));
}

/** Ends a run that has left the stack's files as they are. */
export async function keepChanges(host: HostRun): Promise<void> {
  await host.state.transaction?.close();
  host.update({ transaction: undefined, committed: true });
}
