import type { Frozen } from "../../common/protected.js";
import { toText } from "../../common/value.js";
import { formatMode } from "../../formats/mode.js";
import { secretAt } from "../../formats/quadlet/names.js";
import type { PathState, ReplacedRecord } from "../../host/generations.js";
import { DIFF_LIMIT, type Entry, pathAt } from "../../host/probes/paths.js";
import { secretValue } from "../../host/probes/podman.js";
import { describeManaged, managedNeeds } from "../../modules/support/managed.js";
import { RECORDED } from "../../modules/support/put-file.js";
import { sha256 } from "../../modules/support/write-file.js";
import type { PlannedChange } from "../step.js";
import type { View } from "../view.js";
import type { ResourceLedger } from "./ledger.js";
import { changesContent } from "./resource.js";
import type { StackState } from "./stack-state.js";

// What a run replaces outside its stack's own files is kept with the generation, so that `rollback` can bring it back.

function attributesOf({ owner, group, mode }: Entry): PathState {
  return { owner: toText(owner.name), group: toText(group.name), mode: formatMode(mode) };
}

/** What is at a path now. Undefined if that is neither a file, a link nor a secret, or if we may not read it. */
export function stateAt(path: string, view: View): PathState | null | undefined {
  if (secretAt(path)) return describeManaged(path, view) ?? null;
  const entry = view.see(pathAt(path));
  if (entry === null) return null;
  if (entry === "denied") return undefined;
  return entry.link ? { target: entry.link.target, ...attributesOf(entry) } : describeManaged(path, view);
}

/** What a change is about to replace. Undefined where a generation has that already, or where it is too large to keep. */
export function previousOf(
  change: PlannedChange,
  stack: StackState | undefined,
  { changed }: Frozen<ResourceLedger>,
  view: View,
): PlannedChange["previous"] {
  const { action, kind, id, diff, edits } = change;
  if (!stack || !changesContent(change) || kind === "directory" || changed.has(id)) return undefined;
  if (stack.resources.has(id) && kind !== "link") return undefined;
  if (action === "create") return kind === "link" || edits ? { state: null } : undefined;
  if (kind === "secret") {
    const content = view.see(secretValue(id));
    return Buffer.isBuffer(content) ? { state: stateAt(id, view) ?? null, content } : undefined;
  }
  const entry = view.see(pathAt(id));
  if (entry === null || entry === "denied" || entry.size > (action === "delete" ? DIFF_LIMIT : RECORDED))
    return undefined;
  const shown = entry.type === "file" ? diff?.content?.before : undefined;
  const state = Buffer.isBuffer(shown) ? { sha256: toText(sha256(shown)), ...attributesOf(entry) } : stateAt(id, view);
  return state ? { state } : undefined;
}

/** All that the run, and unfinished runs before it, have replaced, with what is there now. */
export function replacedRecords(
  stack: StackState | undefined,
  { replaced, declared, created }: Frozen<ResourceLedger>,
  view: View,
): ReplacedRecord[] {
  const first = new Map([...replaced.values(), ...(stack?.pending?.replaced ?? [])].map((each) => [each.path, each]));
  view.ask([...first.keys()].flatMap((path) => managedNeeds({ path })));
  // A rollback has made these anew, and no record says that nothing was there.
  const remade = [...declared.values()].filter(
    ({ path, restored, unmanaged }) => (unmanaged || restored?.created === false) && created.has(path),
  );
  const found = [...first.values()].flatMap((each) => {
    const after = stateAt(each.path, view);
    // A new hard link may have become the last name of its data.
    const hardLink = each.before === null && !each.edit && after?.target === undefined;
    return after === undefined || hardLink ? [] : { ...each, after };
  });
  return [...found, ...remade.map(({ path }) => ({ path, before: null, after: stateAt(path, view) }))];
}
