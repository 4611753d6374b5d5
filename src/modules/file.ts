import { posix } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { lines, sh } from "../formats/shell.js";
import { predict } from "../host/probe.js";
import { pathAt } from "../host/probes/paths.js";
import type { HostContext, Module, Ownership, Plan } from "./module.js";
import {
  attributeDiff,
  describeEntry,
  entryAt,
  follow,
  inheritedAttributes,
  ownerSpec,
  ownershipNeeds,
  tidy,
  wantedAttributes,
} from "./support/attributes.js";
import { differences } from "./support/differences.js";
import { ensureAbsent, ensureAttributes, ensureDirectory, parentOf, pathNeeds, wrongType } from "./support/paths.js";
import { replace, undoReplace } from "./support/replace.js";
import { ensureFile } from "./support/write-file.js";

interface Args extends Ownership {
  readonly path: string;
  readonly state?: "file" | "directory" | "link" | "touch" | "absent";
  readonly src?: string;
  readonly force?: boolean;
  readonly modification_time?: "now" | "preserve";
  readonly access_time?: "now" | "preserve";
}

export const file: Module<Args> = {
  names: ["file"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  needs: (args) => [...(args.path === undefined ? [] : pathNeeds(tidy(args.path))), ...ownershipNeeds(args)],
  *plan(args, host) {
    const path = tidy(args.path);
    if ((args.state === "link") !== (args.src !== undefined))
      throw new Problem("arguments", "src and state: link go together");
    if (args.src !== undefined) yield* link(path, args.src, args, host);
    else if (args.state === "absent") yield* ensureAbsent(path, host);
    else if (args.state === "directory") yield* ensureDirectory(path, args, host);
    else yield* existing(path, args, host);
    return { result: { ...describeEntry(entryAt(path, host)), path } };
  },
};

function* existing(written: string, args: Args, host: HostContext): Plan<void> {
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

function* link(path: string, target: string, args: Args, host: HostContext): Plan<void> {
  const entry = entryAt(path, host);
  if (entry && !entry.link && (!args.force || entry.type === "directory")) throw wrongType(path, entry, "link");
  const base = entry?.link ? entry : inheritedAttributes(parentOf(path, host), 0o777, host);
  // A link has no mode of its own.
  const wanted = wantedAttributes({ owner: args.owner, group: args.group }, base, false, host);
  const attributes = [...differences({ target: entry?.link?.target }, { target }), ...attributeDiff(base, wanted)];
  if (attributes.length === 0) return;
  const resolved = posix.resolve(posix.dirname(path), target);
  if (!args.force && !entryAt(resolved, host))
    host.missing(`the link's target ${resolved} does not exist`, "force: true makes the link anyway");
  yield {
    action: entry ? "update" : "create",
    kind: "link",
    id: path,
    diff: { attributes },
    run: replace(path, (temp) => lines(sh`ln -sT -- ${target} ${temp}`, sh`chown -h -- ${ownerSpec(wanted)} ${temp}`)),
    undo: undoReplace(path, entry !== null),
    predicts: [predict(pathAt(path), { type: "link", size: target.length, ...wanted, link: { target, resolved } })],
    // Every path through it now leads somewhere else.
    opaque: true,
  };
}
