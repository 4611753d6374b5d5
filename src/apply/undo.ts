import { type Diagnostic, Problem } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import { type Undone, undoJournal } from "../host/journal.js";
import { unitNamed } from "../host/probes/units.js";
import { Unreachable } from "../transport/transport.js";
import type { HostRun } from "./host-run.js";
import { watchServices } from "./settle.js";
import type { Transaction } from "./transaction.js";
import { runChecks } from "./verify.js";

function rollbackFailed(message: string, lines: readonly string[], hint?: string): Diagnostic {
  return { severity: "error", code: "rollback-failed", message, output: lines.join("\n"), hint };
}

/** After a failure: returns the host to its previous generation, verifies that, and says what state it is in. */
export async function undoRun(host: HostRun, settle: number): Promise<void> {
  const { log } = host;
  const { transaction, stack } = host.state;
  if (!transaction) return;
  let lasting = transaction.lasting.map(({ action, kind, id, failed }) =>
    host.run.secrets.mask(
      `${action} ${kind} ${id.trim().split("\n")[0]}${failed ? " (it failed, perhaps part of the way)" : ""}`,
    ),
  );
  const target = stack?.latest ? `generation ${stack.latest.number}` : "its earlier files and services";
  try {
    if (!transaction.journal.opened) return;
    log.doing("rolling back");
    const undone = await undoJournal(await host.shell());
    host.changed();
    if (undone.run === undefined) return;
    const { steps, failures } = undone;
    const [kept = [], stays = []] = [undone.kept, undone.stays].map((lines) =>
      lines.map((line) => host.run.secrets.mask(line)),
    );
    lasting = [...lasting, ...stays];
    log.note({ rollback: { undone: steps, not_undone: lasting, failed: failures, ...(kept.length > 0 && { kept }) } });
    await verifyAndConclude(host, transaction, undone, { target, whole: lasting.length === 0, settle }).finally(() =>
      log.conclude(...keptWarning(kept)),
    );
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const unless = transaction.committing ? ", unless it had just committed" : "";
    const message = `the host is out of reach with the run unfinished; it returns to ${target} by itself within ${transaction.options.lease} s, or at its next boot${unless}`;
    const stuck = "the rollback could not run, so the host still has this run's changes";
    if (error instanceof Unreachable) log.conclude({ severity: "error", code: "cut-off", message });
    else log.conclude(...error.diagnostics, rollbackFailed(stuck, [], "the next apply tries it again"));
  } finally {
    const message = `${plural(lasting.length, "change")} ${lasting.length === 1 ? "was" : "were"} not undone`;
    if (lasting.length > 0)
      log.conclude({ severity: "warning", code: "not-undone", message, output: lasting.join("\n") });
    host.update({ transaction: undefined });
  }
}

/** Says where an undo has put what it took away. */
export function keptWarning(kept: readonly string[]): Diagnostic[] {
  const message = "the rollback has kept what it took away, since that may be the only copy";
  const hint = "remove the copies when you have what you need";
  return kept.length > 0 ? [{ severity: "warning", code: "kept", message, output: kept.join("\n"), hint }] : [];
}

async function verifyAndConclude(
  host: HostRun,
  transaction: Transaction,
  { steps, failures, restarted, aside }: Undone,
  { target, whole, settle }: { target: string; whole: boolean; settle: number },
): Promise<void> {
  const { log } = host;
  const optedOut = transaction.lasting.some((change) => !transaction.protects(change));
  const destroyed = transaction.lasting.flatMap(({ destroys, kind, id }) => (destroys ? `the ${kind} ${id}` : []));
  const unhealthy = await verifyRestored(host, restarted, !optedOut, settle);
  const sound = failures.length + unhealthy.length + destroyed.length === 0;
  log.endAs(transaction.options.rollback && sound ? "rolled_back" : "failed");
  if (failures.length > 0) {
    const lines = [...failures.map((each) => `FAILED: ${each}`), ...steps];
    const hint = aside && `the old files are in ${aside}`;
    log.conclude(rollbackFailed(`the rollback failed too, so the host is only partly back at ${target}`, lines, hint));
  } else if (unhealthy.length > 0) {
    const back = host.state.stack?.latest ? `back at ${target}` : "back";
    log.conclude(rollbackFailed(`the files and units are ${back}, but the host is not healthy`, steps));
  } else if (destroyed.length > 0) {
    log.conclude(
      rollbackFailed(`the files and units are back, but the run has destroyed ${destroyed.join(", ")}`, steps),
    );
  } else {
    const what = host.state.stack?.latest
      ? `to ${target}`
      : whole
        ? "this run's changes"
        : "what can be undone of this run";
    const message = `rolled back ${what}${optedOut ? " but for what opted out" : ""}${restarted.length > 0 ? ", and its services are up again" : ""}`;
    log.conclude({ severity: "warning", code: "rolled-back", message, output: steps.join("\n") });
  }
  log.conclude(...unhealthy.map((each) => ({ ...each, message: `after the rollback, ${each.message}` })));
}

/** What is wrong with the restored services, or else with the checks that the previous generation passed. */
async function verifyRestored(
  host: HostRun,
  units: readonly string[],
  withChecks: boolean,
  settle: number,
): Promise<Diagnostic[]> {
  host.ignoreStops();
  try {
    const watched = await host.read((view) => {
      view.ask(units.map((unit) => unitNamed(unit)));
      return units.map((unit) => ({ unit, state: view.see(unitNamed(unit)), fresh: true }));
    });
    const { faults } = await watchServices(host, watched, settle);
    return faults.length > 0
      ? faults
      : (await runChecks(host, (withChecks && host.state.stack?.latest?.checks) || [])).faults;
  } catch (error) {
    if (!(error instanceof Problem) || error instanceof Unreachable) throw error;
    return error.diagnostics;
  }
}
