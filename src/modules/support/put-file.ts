import { posix } from "node:path";
import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import type { Query } from "../../host/probe.js";
import { type JinjaSettings, SETTING_NAMES } from "../../template/jinja/settings.js";
import type { Effects, HostContext, ManagedFile, OnChange, Ownership } from "../module.js";
import { describeEntry, entryAt, follow, tidy } from "./attributes.js";
import type { Precautions } from "./write-file.js";
import { ensureFile, fileNeeds, withBackup } from "./write-file.js";

/** What `copy` and `template` share. */
export interface PutArgs extends Ownership, Pick<Precautions, "validate" | "backup"> {
  readonly follow?: boolean;
  readonly directory_mode?: string;
  readonly src?: string;
  readonly dest: string;
  readonly force?: boolean;
  readonly on_change?: OnChange;
}

function inside(folder: string, src: string | undefined): string {
  if (src === undefined)
    throw new Problem("wrong-type", `${folder} is a folder, and there is no src to name the file after`);
  return tidy(posix.join(folder, posix.basename(src)));
}

export function destination({ dest, src }: PutArgs): string {
  return dest.endsWith("/") ? inside(dest, src) : tidy(dest);
}

export function putNeeds(args: Partial<PutArgs>): Query[] {
  return args.dest === undefined ? [] : fileNeeds({ ...args, path: tidy(args.dest) });
}

/** Beyond this, no generation keeps a copy. */
export const RECORDED = 64 * 1024 * 1024;

/** Writes one file. It gives the file if the stack is to own it. */
export function* put(
  file: ManagedFile,
  parents: Ownership | false,
  args: PutArgs,
  host: HostContext,
): Effects<ManagedFile[]> {
  if (args.force !== false || entryAt(file.path, host) === null) yield* ensureFile(file, parents, host, args);
  // A file that is only ever seeded belongs to whoever edits it afterwards.
  return args.force === false || (file.content instanceof Bulk && file.content.size > RECORDED) ? [] : [file];
}

export function* putFile(
  args: PutArgs,
  host: HostContext,
  declared: ManagedFile = host.files[0] as ManagedFile,
): Effects {
  const intoFolder = follow(declared.path, host).entry?.type === "directory";
  const named = intoFolder ? inside(declared.path, args.src) : declared.path;
  const path = args.follow ? follow(named, host).path : named;
  const parents = args.dest.endsWith("/") && (args.directory_mode === undefined ? {} : { mode: args.directory_mode });
  const files = yield* put({ ...declared, path }, parents, args, host);
  return { files, ...withBackup(path, (at) => ({ ...describeEntry(entryAt(path, at)), dest: path }), args, host) };
}

/** The arguments of `template` that are settings of Jinja. */
export function jinjaSettings(args: object): Partial<JinjaSettings> {
  const given = Object.entries(args).filter(([key]) => SETTING_NAMES.includes(key));
  return Object.fromEntries(
    given.map(([key, value]) => [
      key,
      key === "newline_sequence" ? String(value).replace("\\r", "\r").replace("\\n", "\n") : value,
    ]),
  );
}
