import type { Frozen } from "../../common/protected.js";
import { formatMode } from "../../formats/mode.js";
import { hashOf, pathAt } from "../../host/probes/paths.js";
import type { PlannedChange } from "../step.js";
import type { View } from "../view.js";
import type { ResourceLedger } from "./ledger.js";
import type { StackState } from "./stack-state.js";

/** How the file that a change is about differs from what its stack last left there. Undefined if it does not. */
export function driftOf(
  { kind, id, action }: PlannedChange,
  stack: StackState | undefined,
  { changed, declared, recursed }: Frozen<ResourceLedger>,
  view: View,
): PlannedChange["drift"] {
  const record = kind === "file" ? stack?.resources.get(id)?.record : undefined;
  // Once this run, or an unfinished one, has written the file, the record says nothing of it.
  if (!record?.sha256 || changed.has(id) || declared.has(id) || stack?.host.unfinished !== undefined) return undefined;
  if (action === "create") return {};
  view.ask([hashOf(id), pathAt(id)]);
  const [hash, entry] = [view.see(hashOf(id)), view.see(pathAt(id))];
  if (typeof hash === "string" && hash !== record.sha256) return { sha256: hash };
  if (!entry || entry === "denied" || recursed.some((folder) => id.startsWith(`${folder}/`))) return undefined;
  const same =
    entry.owner.name === record.owner && entry.group.name === record.group && formatMode(entry.mode) === record.mode;
  return same ? undefined : {};
}
