import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { Query } from "../../host/probe.js";
import type { HostContext, ManagedFile, OnChange, Ownership, Plan } from "../module.js";
import { describeEntry, entryAt, follow, tidy } from "./attributes.js";
import { ensureFile, fileNeeds } from "./write-file.js";

/** What `copy` and `template` share. */
export interface PutArgs extends Ownership {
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

export function* putFile(args: PutArgs, host: HostContext): Plan {
  const declared = host.files[0] as ManagedFile;
  const intoFolder = follow(declared.path, host).entry?.type === "directory";
  const file = intoFolder ? { ...declared, path: inside(declared.path, args.src) } : declared;
  const leave = args.force === false && entryAt(file.path, host) !== null;
  if (!leave) yield* ensureFile(file, args.dest.endsWith("/") && {}, host);
  return {
    // A file that is only ever seeded belongs to whoever edits it afterwards.
    files: args.force === false ? [] : [file],
    result: { ...describeEntry(entryAt(file.path, host)), dest: file.path },
  };
}
