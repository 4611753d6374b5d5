import { Problem } from "../common/diagnostic.js";
import { type CheckRecord, type Generation, stackId, storedState } from "../host/generations.js";
import { rotatedPasswords } from "../host/passwords.js";
import { beginRestore } from "../plan/plan.js";
import { hasNamedStack } from "../plan/resources/stack-state.js";
import { withPresentPasswords } from "../plan/rotate.js";
import { beginChanging, beginReading } from "./begin.js";
import { whyMayNotKnow } from "./checkout.js";
import { commit } from "./commit.js";
import { applyAgenda, type Coordinator, previewAgenda } from "./converge.js";
import type { HostRun } from "./host-run.js";
import type { TransactionOptions } from "./transaction.js";
import { verifyHost } from "./verify.js";

/** Returns a host to the generation `to`, by default the one before its newest. On a dry run it only shows how. */
export async function restoreHost(
  host: HostRun,
  others: Coordinator,
  to: number | undefined,
  options: TransactionOptions & { readonly settle: number },
): Promise<void> {
  const { dryRun } = host.fleet;
  host.stopIfAsked();
  const { name, latest, pending } = await (dryRun ? beginReading(host, {}) : beginChanging(host, {}, options));
  const [stored, rotated] = await host.read((view) => {
    view.ask([rotatedPasswords()]);
    return [view.see(storedState(stackId(name))).stacks[0]?.generations ?? [], view.see(rotatedPasswords())] as const;
  });
  // After a failed run that was not undone, the last good state is the newest generation itself.
  const target = choose(stored, to ?? (latest?.number ?? 0) - (pending?.files.length ? 0 : 1), name, to !== undefined);
  host.run.secrets.add([...target.secrets, ...rotated.values()]);
  const since = stored.filter((each): each is Generation => !(each instanceof Problem) && each.number > target.number);
  const foreign = latest && (await whyMayNotKnow(host.run.project, latest, hasNamedStack(host.run, host.info)));
  if (foreign && since.length > 0)
    host.log.warn("other-checkout", `this takes back the changes of generation ${latest.number}, though ${foreign}`);
  const possible = target.files.map(({ path }) => ({ by: "path", path, certain: true }) as const);
  host.update({
    removal: { prune: true, possible, tasks: new Set() },
    checkpoint: beginRestore(host.state.checkpoint, { target, since }),
  });
  if (dryRun) return previewAgenda(host, others, false);
  await applyAgenda(host, others);
  await verifyHost(
    host,
    options.settle,
    JSON.parse(withPresentPasswords(JSON.stringify(target.checks), rotated)) as CheckRecord[],
  );
  await commit(host, target);
}

function choose(stored: readonly (Generation | Problem)[], number: number, stack: string, chosen: boolean): Generation {
  const sound = stored.filter((each): each is Generation => !(each instanceof Problem));
  const found = sound.find((each) => each.number === number);
  if (found) return found;
  const first = sound.find((each) => each.number === 1);
  // Generation 0 is the host before the stack. It is the default only where the first run replaced something.
  if (number === 0 && first && (chosen || first.replaced?.some(({ before }) => before !== null)))
    return { ...first, number, files: [], services: [], checks: [], secrets: [], changes: [], replaced: [] };
  const damaged = stored.find(
    (each): each is Problem =>
      each instanceof Problem && each.message.includes(`${String(number).padStart(6, "0")}.json`),
  );
  if (damaged) throw damaged;
  const what = number < 1 ? "no earlier generation" : `no generation ${number}`;
  throw new Problem("no-generation", `the stack ${stack} has ${what} on this host`, {
    hint:
      sound.length > 0
        ? `it has ${sound.map((each) => each.number).join(", ")}${first ? "; --to 0 takes the whole stack back" : ""}`
        : undefined,
  });
}
