import { sh } from "../formats/shell.js";
import { storedState } from "../host/generations.js";
import { parseUndone, type Undone, undoJournal } from "../host/journal.js";
import { takeLock } from "../host/lock.js";
import type { Query } from "../host/probe.js";
import type { RemovalPolicy } from "../plan/resources/removal.js";
import { hasNamedStack, StackState, stackOf } from "../plan/resources/stack-state.js";
import { author, mayNotKnow } from "./checkout.js";
import type { HostRun } from "./host-run.js";
import { Transaction, type TransactionOptions } from "./transaction.js";
import { keptWarning } from "./undo.js";

/** What validation has found out about a host's run. */
export interface Expectations {
  readonly removal?: RemovalPolicy;
  readonly chowned?: readonly string[];
  /** They join the round trip that reads the host's state. */
  readonly queries?: readonly Query[];
}

async function readStack(host: HostRun, { removal, chowned, queries = [] }: Expectations): Promise<StackState> {
  const stored = await host.read((view) => {
    view.ask(queries);
    return view.see(storedState("latest"));
  });
  const stack = new StackState(stackOf(host.run, host.info), stored);
  const named = hasNamedStack(host.run, host.info);
  host.update({ stack, chowned, removal: removal && { ...removal, mayNotKnow: mayNotKnow(host.run.project, named) } });
  host.run.secrets.hide([...(stack.latest?.secrets ?? [])]);
  host.log.note({ generation: stack.latest?.number });
  return stack;
}

/** Reads the host's state for a command that changes nothing, and so takes no lock. */
export async function beginReading(host: HostRun, expected: Expectations): Promise<StackState> {
  const stack = await readStack(host, expected);
  const { unfinished } = stack.host;
  if (unfinished === undefined) return stack;
  host.log.warn(
    "unfinished",
    `the run by ${unfinished} is under way or was interrupted, so the host is between generations`,
  );
  const reason = "it is undone first, unless it finishes";
  if (host.fleet.dryRun) host.log.add({ action: "recover", kind: "run", id: unfinished, reason });
  return stack;
}

/** Takes the lock, undoes whatever an interrupted run left, and opens a transaction. */
export async function beginChanging(
  host: HostRun,
  expected: Expectations,
  options: TransactionOptions,
): Promise<StackState> {
  const shell = await host.shell();
  await takeLock(shell, author(), options.lease);
  host.invalidate();
  let stack = await readStack(host, expected);
  const { recovered, unfinished } = stack.host;
  if (recovered !== undefined) {
    reportRecovery(parseUndone(recovered), "the host undid it by itself", host);
    await shell.run("tidy the state", { script: sh`rm -f "$state/recovered"` });
  }
  if (unfinished !== undefined) {
    host.log.doing("undoing an interrupted run");
    const undone = await undoJournal(shell);
    reportRecovery(undone, "it has been undone", host);
    if (undone.run !== undefined) host.log.add({ action: "recover", kind: "run", id: undone.run });
    host.invalidate();
    stack = await readStack(host, expected);
  }
  host.update({ transaction: new Transaction(host, stack, options) });
  return stack;
}

function reportRecovery({ run, steps, failures, kept, stays, aside }: Undone, how: string, { log }: HostRun): void {
  if (run === undefined) return;
  log.warn("recovered", `the run by ${run} did not finish, and ${how}${failures.length > 0 ? " in part" : ""}`, {
    output: [
      ...steps,
      ...stays.map((each) => `not undone: ${each}`),
      ...failures.map((each) => `FAILED: ${each}`),
    ].join("\n"),
    hint: aside && `the old files are in ${aside}`,
  });
  log.remarks({ warnings: keptWarning(kept) });
}
