import { sh } from "../formats/shell.js";
import { storedState } from "../host/generations.js";
import { parseUndone, type Undone, undoJournal } from "../host/journal.js";
import { takeLock } from "../host/lock.js";
import { type RemovalPolicy, StackState, stackOf } from "../plan/resources/stack-state.js";
import { author } from "./author.js";
import type { HostRun } from "./host-run.js";
import { Transaction } from "./transaction.js";

export interface Terms {
  readonly lease: number;
  readonly rollback: boolean;
}

async function remember(host: HostRun, policy: RemovalPolicy): Promise<StackState> {
  const { value: state } = await host.observe(({ view }) => {
    view.ask([...host.run.factQueries.values(), ...host.host.questions]);
    return view.see(storedState("latest"));
  });
  const memory = new StackState(stackOf(host.run, host.host), state, policy);
  host.memory = memory;
  host.run.secrets.hide([...(memory.latest?.secrets ?? [])]);
  host.log.extra.generation = memory.latest?.number;
  return memory;
}

/** Reads the host's state for a command that changes nothing, and so takes no lock. */
export async function beginReading(host: HostRun, policy: RemovalPolicy, planning: boolean): Promise<void> {
  const { unfinished } = (await remember(host, policy)).state;
  if (unfinished === undefined) return;
  host.log.warn(
    "unfinished",
    `the run by ${unfinished} is under way or was interrupted, so the host is between generations`,
  );
  if (planning)
    host.log.add(
      { action: "recover", kind: "run", id: unfinished, reason: "it is undone first, unless it finishes" },
      {},
    );
}

/** Takes the lock, undoes whatever an interrupted run left, and opens a transaction. */
export async function beginChanging(host: HostRun, policy: RemovalPolicy, { lease, rollback }: Terms): Promise<void> {
  const shell = await host.shell();
  await takeLock(shell, author(), lease);
  host.observations.forget();
  let memory = await remember(host, policy);
  const { recovered, unfinished } = memory.state;
  if (recovered !== undefined) {
    reportRecovery(parseUndone(recovered), "the host undid it by itself", host);
    await shell.run("tidy the state", { script: sh`rm -f "$state/recovered"` });
  }
  if (unfinished !== undefined) {
    host.log.doing("undoing an interrupted run");
    const undone = await undoJournal(shell);
    reportRecovery(undone, "it has been undone", host);
    if (undone.run !== undefined) host.log.add({ action: "recover", kind: "run", id: undone.run }, {});
    host.observations.forget();
    memory = await remember(host, policy);
  }
  host.transaction = new Transaction(host, memory, rollback, lease);
}

function reportRecovery({ run, steps, failures, aside }: Undone, how: string, { log }: HostRun): void {
  if (run === undefined) return;
  log.warn("recovered", `the run by ${run} did not finish, and ${how}${failures.length > 0 ? " in part" : ""}`, {
    output: [...steps, ...failures.map((each) => `FAILED: ${each}`)].join("\n"),
    hint: aside && `the old files are in ${aside}`,
  });
}
