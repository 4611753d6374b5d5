import { formatMode } from "../../formats/mode.js";
import { hashOf, pathAt } from "../../host/probes/paths.js";
import type { Walk } from "../planner.js";
import type { PlannedChange } from "../step.js";

/** Whether the file that a change is about differs from what its stack last left there. */
export function driftOf(
  { kind, id, action }: PlannedChange,
  { subject, view, progress }: Walk,
): Pick<PlannedChange, "drift"> {
  const recorded = kind === "file" ? subject.memory?.files.get(id) : undefined;
  // Once this run, or an unfinished one, has written the file, the record says nothing of it.
  if (!recorded?.sha256 || progress.ledger.changed.has(id) || progress.ledger.files.has(id)) return {};
  if (subject.memory?.state.unfinished !== undefined) return {};
  if (action === "create") return { drift: {} };
  view.ask([hashOf(id), pathAt(id)]);
  const [hash, entry] = [view.see(hashOf(id)), view.see(pathAt(id))];
  if (typeof hash === "string" && hash !== recorded.sha256) return { drift: { sha256: hash } };
  if (!entry || entry === "denied" || progress.ledger.recursed.some((folder) => id.startsWith(`${folder}/`))) return {};
  const same =
    entry.owner.name === recorded.owner &&
    entry.group.name === recorded.group &&
    formatMode(entry.mode) === recorded.mode;
  return same ? {} : { drift: {} };
}
