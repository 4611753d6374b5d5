import { Problem } from "../../common/diagnostic.js";
import { sh } from "../../formats/shell.js";
import type { Effects, HostContext, Module, Ownership } from "../module.js";
import { describeEntry, entryAt, follow, ownershipNeeds, tidy } from "../support/attributes.js";
import { hardLink, link } from "../support/links.js";
import { ensureAbsent, ensureAttributes, ensureDirectory, pathNeeds, wrongType } from "../support/paths.js";
import { ensureTree } from "../support/tree.js";
import { ensureFile } from "../support/write-file.js";

interface Args extends Ownership {
  readonly path: string;
  readonly state?: "file" | "directory" | "link" | "hard" | "touch" | "absent";
  readonly src?: string;
  readonly force?: boolean;
  readonly recurse?: boolean;
  readonly if_missing?: boolean;
  readonly follow?: boolean;
  readonly modification_time?: "now" | "preserve";
  readonly access_time?: "now" | "preserve";
}

export const file: Module<Args> = {
  names: ["file"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  needs: (args) => [...(args.path === undefined ? [] : pathNeeds(tidy(args.path))), ...ownershipNeeds(args)],
  touches: ({ path, src }) => (src === undefined ? [tidy(path)] : undefined),
  owns: ({ path, owner }) => [{ path: tidy(path), owner }],
  check({ state, src, recurse, if_missing }) {
    if (if_missing && state !== "directory") throw new Problem("arguments", "if_missing needs state: directory");
    if ((state === "link" || state === "hard") !== (src !== undefined))
      throw new Problem("arguments", "src and state: link go together");
    if (recurse && state !== undefined && state !== "directory")
      throw new Problem("arguments", "recurse needs state: directory");
  },
  firstBoot({ path, state, src, owner, group, mode }, image) {
    if (state === "directory") image.addFolder(tidy(path), { owner, group, mode });
    else if (src !== undefined) image.addLink(tidy(path), src, { owner, group, hard: state === "hard" || undefined });
    else if (state === "touch") image.appendTo(tidy(path), "", { owner, group, mode });
    else image.leave("what is there is known only on the host");
    return { path: tidy(path) };
  },
  *plan(args, host) {
    const path = tidy(args.path);
    const kept = args.if_missing && entryAt(path, host);
    if (kept) return { result: { ...describeEntry(kept), path } };
    const own = args.follow === false && args.state !== "absent" ? entryAt(path, host)?.link?.target : undefined;
    const target = args.src ?? own;
    if (target !== undefined && args.state === "hard") yield* hardLink(path, tidy(target), args, host);
    else if (target !== undefined) yield* link(path, target, { ...args, force: args.force || target === own }, host);
    else if (args.state === "absent") yield* ensureAbsent(path, host);
    else if (args.recurse) yield* ensureTree(path, args, host);
    else if (args.state === "directory") yield* ensureDirectory(path, args, host);
    else yield* existing(path, args, host);
    return { result: { ...describeEntry(entryAt(path, host)), path } };
  },
};

function* existing(written: string, args: Args, host: HostContext): Effects<void> {
  const { path, entry } = follow(written, host);
  if (!entry) {
    if (args.state === "touch") return yield* ensureFile({ ...args, path, content: "" }, false, host);
    host.missing(`${path} does not exist`, "say what to make with state: directory, touch or link");
    return;
  }
  if (args.state === "file" && entry.type === "directory") throw wrongType(path, entry, "file");
  yield* ensureAttributes(path, entry, args, host);
  const times = [args.modification_time !== "preserve" && "-m", args.access_time !== "preserve" && "-a"];
  if (args.state === "touch" && times.some(Boolean)) {
    yield { action: "update", kind: "timestamp", id: path, run: sh`touch -c ${times} -- ${path}` };
  }
}
