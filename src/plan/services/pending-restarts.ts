import type { PendingRestarts } from "../../host/generations.js";
import type { Planner } from "../planner.js";
import { changesContent, type Declarations } from "../resources/resource.js";
import type { PlannedChange, Step } from "../step.js";

/**
 * A change that will not be undone still calls for its restarts and handlers if the run dies, though the next run sees
 * nothing to change. This adds what the lasting changes of `steps` call for. It returns `pending` itself if that is nothing.
 */
export function addPendingRestarts(
  pending: PendingRestarts | undefined,
  steps: readonly Step[],
  lasts: (change: PlannedChange) => boolean,
  { declared }: Declarations,
): PendingRestarts | undefined {
  const lasting = steps.flatMap((step) => step.changes.filter(lasts).map((change) => ({ change, step })));
  const written = lasting.filter(
    ({ change }) => changesContent(change) && change.kind !== "directory" && change.on === undefined,
  );
  const handlers = lasting.flatMap(({ step }) => step.notifies.map(({ id }) => id));
  if (written.length + handlers.length === 0) return pending;
  const files = new Map(pending?.files.map((file) => [file.path, file]));
  for (const { change, step } of written) {
    const resource = declared.get(change.id);
    const created = files.get(change.id)?.created || (change.action === "create" && resource !== undefined);
    files.set(change.id, { path: change.id, declared: resource?.declared === true, created, task: step.taskId ?? "" });
  }
  const edited = written.flatMap(({ change: { id, drift } }) =>
    drift?.sha256 ? { path: id, sha256: drift.sha256 } : [],
  );
  const replaced = written.flatMap(({ change: { id, previous, edits } }) =>
    previous && !pending?.replaced?.some(({ path }) => path === id)
      ? { path: id, before: previous.state, edit: edits }
      : [],
  );
  return {
    replaced: [...(pending?.replaced ?? []), ...replaced],
    files: [...files.values()],
    handlers: [...new Set([...(pending?.handlers ?? []), ...handlers])],
    edited: [...(pending?.edited ?? []), ...edited],
  };
}

/** Has the coming flush restart the services that an earlier run left outdated. */
export function resumePendingRestarts({ input: { stack, play, host }, state }: Planner): void {
  if (play !== undefined && play !== host.plays.at(-1)) return;
  for (const { path } of stack?.pending?.files ?? []) state.resources.recordEarlier(path);
}
