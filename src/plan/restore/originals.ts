import { libraries } from "../../common/libraries.js";
import { toText } from "../../common/value.js";
import { applyMode } from "../../formats/mode.js";
import type { FileRecord, PathState, ReplacedRecord } from "../../host/generations.js";
import { objectNamed } from "../../host/objects.js";
import { wholeContentOf } from "../../host/probes/paths.js";
import { link } from "../../modules/support/links.js";
import { managedNeeds } from "../../modules/support/managed.js";
import { sha256 } from "../../modules/support/write-file.js";
import type { Restoration } from "../agenda.js";
import type { Planner } from "../planner.js";
import { aliasAmong } from "../resources/aliases.js";
import { stateAt } from "../resources/originals.js";
import { ensureResource, recordEffects } from "../services/record-change.js";

// Brings back what later generations replaced or took over, at paths that the target generation does not manage.

/** What one later generation says of a path. */
interface Mention {
  readonly replaced?: ReplacedRecord;
  readonly file?: FileRecord;
}

/** A state on the way back. It has its own `content` if it is in no stored object. */
type Wanted = (PathState & { readonly content?: Buffer }) | null;

/** With `links`, this plans the paths that go back to being links, and otherwise all others. */
export function restoreOriginals({ target, since }: Restoration, links: boolean, planner: Planner): void {
  const { view, input, step } = planner;
  const mentions = new Map<string, Mention[]>();
  for (const { files, replaced = [] } of [...since, { files: [], replaced: input.stack?.pending?.replaced }]) {
    const own = new Map<string, Mention>(files.map((file) => [file.path, { file }]));
    for (const each of replaced) own.set(each.path, { ...own.get(each.path), replaced: each });
    for (const [path, mention] of own) mentions.set(path, [mention, ...(mentions.get(path) ?? [])]);
  }
  for (const { path } of target.files) mentions.delete(path);
  const due = [...mentions].filter(([, all]) => {
    const { replaced, file } = all.at(-1) as Mention;
    // What the stack has made goes with the other removals.
    return (replaced !== undefined || !file?.created) && (replaced?.before?.target !== undefined) === links;
  });
  view.ask(due.flatMap(([path]) => managedNeeds({ path })));
  const managed = target.files.map(({ path }) => path);
  for (const [path, all] of due.filter(([each]) => aliasAmong(each, managed, view) === undefined)) {
    const owner = input.stack?.otherOwners().get(path);
    const wanted = owner === undefined ? earlierState(path, all, planner) : undefined;
    if (wanted !== undefined) bringBack(path, wanted, planner);
    if (wanted !== undefined || !all.some(({ replaced }) => replaced)) continue;
    const before = all.at(-1)?.replaced?.before;
    const copy = before?.sha256 && `its earlier content is in ${input.stack?.host.folder}/objects/${before.sha256}`;
    step.warn(
      "not-restored",
      `${path} stays as it is, because ${owner ? `the stack ${owner} manages it` : "it has been changed on the host since"}`,
      {
        hint: copy || (before?.target && `it was a link to ${before.target}`),
      },
    );
  }
}

function same(a: PathState | null | undefined, b: PathState | null | undefined): boolean {
  return a?.sha256 === b?.sha256 && a?.target === b?.target;
}

/** Takes a path back through its mentions, newest first. Undefined if that would overwrite somebody's later change. */
function earlierState(path: string, mentions: readonly Mention[], planner: Planner): Wanted | undefined {
  let state: Wanted | undefined = stateAt(path, planner.view);
  // An edit to a managed file is overwritten by any run, and is kept with the new generation.
  let managed = planner.input.stack?.resources.has(path) === true;
  for (const { replaced, file } of mentions) {
    if (state === undefined) return undefined;
    const before: PathState | null = replaced ? replaced.before : (file as FileRecord);
    const after = file ?? replaced?.after;
    if (managed || after === undefined || same(state, after) || (file && state === null)) state = before;
    else if (!same(state, before))
      state = replaced?.edit && state && after ? withoutEdit(path, state, before, after, planner) : undefined;
    managed = file !== undefined;
  }
  return state;
}

/** A file that others have changed too, less one edit of ours. Undefined if the two overlap. */
function withoutEdit(
  path: string,
  now: NonNullable<Wanted>,
  before: PathState | null,
  after: PathState,
  { view }: Planner,
): Wanted | undefined {
  if (now.sha256 === undefined) return undefined;
  const stored = (state: PathState | null): Buffer | null =>
    state ? view.see(objectNamed(state.sha256 ?? "")) : Buffer.alloc(0);
  const current = now.content ?? (same(now, stateAt(path, view)) ? view.see(wholeContentOf(path)) : stored(now));
  // A very large file is read only in part, and writing that part back would cut it short.
  if (!current || sha256(current) !== now.sha256) return undefined;
  const [from, to, text] = [stored(after), stored(before), current].map((bytes) => bytes?.toString("latin1"));
  if (from === undefined || to === undefined || text === undefined) return undefined;
  const patched = reversePatch(from, to, text);
  const content = patched === undefined ? undefined : Buffer.from(patched, "latin1");
  return content && { ...now, content, sha256: toText(sha256(content)) };
}

/** Makes in `text` the change that leads from `from` to `to`. The lines around it are relied on as far as they still hold. */
export function reversePatch(from: string, to: string, text: string): string | undefined {
  for (const context of [3, 1, 0]) {
    const patch = libraries.structuredPatch()("", "", from, to, "", "", { context });
    // With no line to go by, an insertion could land anywhere.
    const blind = patch.hunks.some(({ lines }) => lines.every((line) => line.startsWith("+")));
    const patched = !blind && libraries.applyPatch()(text, patch, { autoConvertLineEndings: false });
    if (patched !== false) return patched;
  }
  return undefined;
}

function bringBack(path: string, wanted: Wanted, planner: Planner): void {
  const { target, owner, group, mode = "" } = wanted ?? {};
  if (target !== undefined) {
    recordEffects((host) => link(path, target, { owner, group, force: true }, host), planner);
    return;
  }
  const content = wanted && (wanted.content ?? planner.view.peek(objectNamed(wanted.sha256 ?? "")));
  // The copy has not been fetched yet. Going on to the other paths has their copies come in the same round trip.
  if (content === undefined) return;
  if (content) {
    // A private file from before the stack may hold secrets that the project does not know, so no diff shows it.
    const file = { path, content, owner, group, mode, secret: (applyMode(mode, 0, false) & 0o004) === 0 };
    ensureResource(file, planner);
    planner.state.resources.giveBack(file);
  } else if (wanted) {
    planner.step.warn("not-restored", `${path} stays as it is, because its stored copy is missing or damaged`);
  } else {
    ensureResource({ path, content: null }, planner);
  }
}
