import { type Diagnostic, Problem } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import { undoJournal } from "../host/journal.js";
import { unitNamed } from "../host/probes/units.js";
import { Unreachable } from "../transport/transport.js";
import type { HostRun } from "./host-run.js";
import { watchServices } from "./settle.js";
import { runChecks } from "./verify.js";

/** After a failure: returns the host to its previous generation, verifies that, and says what state it is in. */
export async function rollBack(host: HostRun, settle: number, lease: number): Promise<void> {
  const { log, transaction, memory } = host;
  if (!transaction) return;
  const { mask } = host.run.secrets;
  const lasting = transaction.lasting.map(({ action, kind, id }) =>
    mask(`${action} ${kind} ${id.trim().split("\n")[0]}`),
  );
  const say = (
    severity: Diagnostic["severity"],
    code: string,
    message: string,
    list: string[],
    hint?: string,
  ): void => {
    log.aftermath.push({ severity, code, message, output: list.join("\n"), hint });
  };
  const target = memory?.latest ? `generation ${memory.latest.number}` : "how it was before the run";
  try {
    if (!transaction.journal.opened) return;
    log.doing("rolling back");
    const undone = await undoJournal(await host.shell());
    host.observations.forget();
    host.progress.caughtUp();
    if (undone.run === undefined) return;
    log.extra.rollback = { undone: undone.steps, not_undone: lasting, failed: undone.failures };
    const optedOut = transaction.lasting.some((change) => !transaction.protects(change));
    const unhealthy = await verifyRestored(host, undone.restarted, !optedOut, settle);
    log.ending = transaction.rollback && undone.failures.length + unhealthy.length === 0 ? "rolled_back" : "failed";
    if (undone.failures.length > 0) {
      const list = [...undone.failures.map((each) => `FAILED: ${each}`), ...undone.steps];
      say(
        "error",
        "rollback-failed",
        `the rollback failed too, so the host is only partly back at ${target}`,
        list,
        undone.aside && `the old files are in ${undone.aside}`,
      );
    } else if (unhealthy.length > 0) {
      say(
        "error",
        "rollback-failed",
        `the files and units are back at ${target}, but the host is not healthy`,
        undone.steps,
      );
    } else {
      say(
        "warning",
        "rolled-back",
        `rolled back to ${target}${optedOut ? " but for what opted out" : ""}${undone.restarted.length > 0 ? ", and its services are up again" : ""}`,
        undone.steps,
      );
    }
    log.aftermath.push(...unhealthy.map((each) => ({ ...each, message: `after the rollback, ${each.message}` })));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error instanceof Unreachable) {
      say(
        "error",
        "cut-off",
        `the host is out of reach with the run unfinished; it returns to ${target} by itself within ${lease} s, or at its next boot${transaction.committing ? ", unless it had just committed" : ""}`,
        [],
      );
    } else {
      log.aftermath.push(...error.diagnostics);
      say(
        "error",
        "rollback-failed",
        "the rollback could not run, so the host still has this run's changes",
        [],
        "the next apply tries it again",
      );
    }
  } finally {
    if (lasting.length > 0)
      say(
        "warning",
        "not-undone",
        `${plural(lasting.length, "change")} ${lasting.length === 1 ? "was" : "were"} not undone`,
        lasting,
      );
  }
}

/** What is wrong with the restored services, and with the checks that the previous generation passed. */
async function verifyRestored(
  host: HostRun,
  units: readonly string[],
  withChecks: boolean,
  settle: number,
): Promise<Diagnostic[]> {
  const reported = host.log.checks.length;
  [host.signal, host.veto] = [undefined, undefined];
  try {
    const { value: watched } = await host.observe(({ view }) => {
      view.ask(units.map((unit) => unitNamed(unit)));
      return units.map((unit) => ({ unit, state: view.see(unitNamed(unit)), fresh: true }));
    });
    await watchServices(host, watched, settle);
    return await runChecks(host, (withChecks && host.memory?.latest?.checks) || []);
  } catch (error) {
    if (!(error instanceof Problem) || error instanceof Unreachable) throw error;
    return error.diagnostics;
  } finally {
    // The report's checks are the run's own.
    host.log.checks.length = reported;
  }
}
