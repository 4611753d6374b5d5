import { unitSourceAt } from "../formats/quadlet/names.js";
import type { PendingRestarts } from "../host/generations.js";
import type { Walk } from "./planner.js";
import { changesContent } from "./record.js";
import type { Progress } from "./state.js";
import type { PlannedChange, Step } from "./step.js";
import { handlersIn } from "./tasks/handlers.js";

/**
 * A change that will not be undone still calls for its restarts and handlers if the run dies, and
 * the next run would see nothing to change. This adds those of `steps` to what is owed.
 */
export function addOwed(
  owed: PendingRestarts | undefined,
  steps: readonly Step[],
  lasts: (change: PlannedChange) => boolean,
  end: Progress,
): PendingRestarts | undefined {
  const lasting = steps.flatMap((step) => step.changes.filter(lasts).map((change) => ({ change, step })));
  const written = lasting.filter(
    ({ change }) => changesContent(change) && change.kind !== "directory" && change.on === undefined,
  );
  const handlers = lasting.flatMap(({ step }) => step.notifies.map(({ id }) => id));
  if (written.length + handlers.length === 0) return owed;
  const files = new Map(owed?.files.map((file) => [file.path, file]));
  for (const { change, step } of written) {
    const managed = end.ledger.files.get(change.id);
    const created = files.get(change.id)?.created || (change.action === "create" && managed !== undefined);
    files.set(change.id, { path: change.id, declared: managed?.declared === true, created, task: step.taskId ?? "" });
  }
  const edited = written.flatMap(({ change: { id, drift } }) =>
    drift?.sha256 ? { path: id, sha256: drift.sha256 } : [],
  );
  return {
    files: [...files.values()],
    handlers: [...new Set([...(owed?.handlers ?? []), ...handlers])],
    edited: [...(owed?.edited ?? []), ...edited],
  };
}

/** Has the coming flush do what an earlier run left undone. It all counts as having happened before this run. */
export function collectOwed(walk: Walk): void {
  const {
    subject: { memory },
    play,
    progress,
    host,
  } = walk;
  const { ledger, notified } = progress;
  for (const handler of handlersIn(walk).filter(({ id }) => memory?.owed?.handlers.includes(id))) {
    if (!notified.has(handler)) notified.set(handler, { at: 0, roles: new Set([handler.role]), unsure: false });
  }
  if (play !== undefined && play !== host.plays.at(-1)) return;
  for (const { path } of memory?.owed?.files ?? []) {
    if (!ledger.changed.has(path)) ledger.changed.set(path, { at: 0, role: undefined });
    const home = unitSourceAt(path)?.home;
    if (home !== undefined && !ledger.reloadedAt.has(home)) ledger.reloadDue.add(home);
  }
}
