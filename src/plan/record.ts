import { foldersOf, homeAround, unitSourceAt } from "../formats/quadlet/names.js";
import type { Walk } from "./planner.js";
import { driftOf } from "./resources/drift.js";
import type { PlannedChange } from "./step.js";

export function isBelow(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}

export function inUnitFolder(path: string): boolean {
  const { quadlets, unit } = foldersOf(homeAround(path));
  return [...quadlets, unit].some((folder) => isBelow(path, folder));
}

/** A new owner or mode alone is nothing that a service has read. */
export function changesContent({ kind, action, diff }: PlannedChange): boolean {
  return (
    kind === "link" ||
    kind === "secret" ||
    (kind === "file" && diff?.content !== undefined) ||
    (kind === "directory" && action === "delete")
  );
}

/** Adds a change to the walk's step. From here on, the walk sees the host as the change leaves it. */
export function record(planned: PlannedChange, walk: Walk, byHandler = false): void {
  const { step, view, progress, removing } = walk;
  const { ledger } = progress;
  const { role } = planned;
  const change = { ...planned, ...driftOf(planned, walk), removal: removing, on: step.delegatedTo };
  step.changes.push(change);
  for (const prediction of change.predicts ?? []) view.predictions.add(prediction);
  if (change.predicts?.some(({ inside }) => inside)) ledger.recursed = [...ledger.recursed, change.id];
  if (change.opaque) progress.uncertain = true;
  if (change.action === "run" || change.action === "delete") ledger.present.clear();
  const at = ++ledger.clock;
  if (["service", "image", "network"].includes(change.kind) || change.quiet) return;
  ledger.changedAt = at;
  if (byHandler) ledger.handledAt = at;
  if (!changesContent(change)) return;

  ledger.changed.set(change.id, { at, role });
  if (change.action === "create") ledger.created.add(change.id);
  if (unitSourceAt(change.id) || (change.kind === "directory" && inUnitFolder(change.id)))
    ledger.reloadDue.add(homeAround(change.id));
  if (change.action !== "delete") return;
  for (const path of ledger.files.keys()) if (isBelow(path, change.id)) ledger.files.delete(path);
  ledger.declare([{ path: change.id, content: null }], role);
}
