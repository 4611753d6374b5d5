import { isUtf8 } from "node:buffer";
import { Problem } from "../../common/diagnostic.js";
import type { Maybe } from "../../common/value.js";
import { toText, Unknown } from "../../common/value.js";
import { applyMode } from "../../formats/mode.js";
import { unitSourceAt } from "../../formats/quadlet/names.js";
import type { Query } from "../../host/probe.js";
import type { Entry } from "../../host/probes/paths.js";
import { contentOf, DIFF_LIMIT, READ_LIMIT, wholeContentOf } from "../../host/probes/paths.js";
import type { Effects, HostContext, Ownership } from "../module.js";
import { follow, ownershipIn, tidy } from "./attributes.js";
import { wrongType } from "./paths.js";
import type { Precautions } from "./write-file.js";
import { ensureFile, fileNeeds, sha256, withBackup } from "./write-file.js";

/** What the modules that change a part of a file share. */
export interface EditArgs extends Ownership, Pick<Precautions, "validate" | "backup"> {
  readonly path: string;
  readonly create?: boolean;
  readonly state?: string;
}

export function editNeeds({ path, owner, group }: Partial<EditArgs>): Query[] {
  return path === undefined ? [] : [...fileNeeds({ path: tidy(path), owner, group }), contentOf(tidy(path))];
}

/** The whole of the regular file that `entry` describes. */
export function readFile(path: string, entry: Entry, host: HostContext): Maybe<Buffer> {
  if (entry.type !== "file") throw wrongType(path, entry, "file");
  if (entry.size > READ_LIMIT)
    throw new Problem("limit", `${path} is larger than the 16 MiB that can be read from a host`);
  const content = host.see(
    entry.size <= DIFF_LIMIT || host.predicted(contentOf(path)) ? contentOf(path) : wholeContentOf(path),
  );
  if (content === null) throw new Problem("denied", `${host.user} may not read ${path}`, { hint: "set become: true" });
  return content;
}

/** Text as an edit sees it: one character for each byte, so that a file in any encoding comes through whole. */
export function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** Each with its line break. */
export function linesOf(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** Puts whole lines in before the line `at`. */
export function insertLines(all: readonly string[], at: number, added: readonly string[]): string {
  const before = all.slice(0, at).join("");
  return (before === "" || before.endsWith("\n") ? before : `${before}\n`) + [...added, ...all.slice(at)].join("");
}

/** Rewrites a file through `edit`, following a link. The file stays its owner's: no stack records or removes it. */
export function* editFile(args: EditArgs, edit: (text: string) => string, host: HostContext): Effects {
  const { path, entry } = follow(tidy(args.path), host);
  const { mode, validate, backup, create } = args;
  if (!entry && args.state === "absent") return {};
  if (!entry && !create) host.missing(`${path} does not exist`, "create: true makes it");
  const before = entry ? readFile(path, entry, host) : Buffer.alloc(0);
  const after = before instanceof Unknown ? before : Buffer.from(edit(before.toString("latin1")), "latin1");
  const { secrets } = host.scope;
  const open = mode === undefined ? (entry?.mode ?? 0) : applyMode(mode, entry?.mode ?? 0, false);
  if (
    open & 0o004 &&
    Buffer.isBuffer(after) &&
    secrets
      .within([after.toString()])
      .some((each) => !secrets.within([before.toString()]).includes(each) && secrets.surelyIn(each, mode === undefined))
  )
    throw new Problem("secret-exposed", `${path} would hold a secret, and every user can read it`, {
      hint: 'add a mode such as "0640"',
    });

  // Text is what can be seen to hold a secret, which closes a new file and masks the old side of a diff.
  const content = Buffer.isBuffer(after) && !entry && isUtf8(after) ? after.toString() : after;
  const file = { path, content, ...ownershipIn(args) };
  const madeFrom = entry && Buffer.isBuffer(before) ? toText(sha256(before)) : undefined;
  yield* ensureFile(file, create === true && {}, host, { validate, backup, madeFrom, edits: true });
  // The generator has to see a Quadlet before it is written.
  return { ...withBackup(path, () => ({ path }), args, host), files: unitSourceAt(path)?.quadlet ? [file] : undefined };
}
