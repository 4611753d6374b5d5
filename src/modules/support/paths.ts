import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { Unknown } from "../../common/value.js";
import { lines, sh } from "../../formats/shell.js";
import { predict, type Query } from "../../host/probe.js";
import { contentOf, DIFF_LIMIT, type Entry, hashOf, pathAt } from "../../host/probes/paths.js";
import type { Content, Diff, Effects, HostContext, Ownership } from "../module.js";
import {
  attributeDiff,
  attributeSpecs,
  entryAt,
  follow,
  inheritedAttributes,
  ownershipAt,
  setAttributes,
  wantedAttributes,
} from "./attributes.js";
import { removeFolder } from "./remove-folder.js";
import { undoReplace, withLabel } from "./replace.js";
import { relabelling } from "./security-context.js";

/** A path and every folder above it. */
export function pathNeeds(path: string): Query[] {
  return [pathAt(path), ...(path === "/" ? [] : pathNeeds(posix.dirname(path)))];
}

export function wrongType(path: string, entry: Entry, wanted: string): Problem {
  const found = entry.type === "other" ? "special file" : entry.type;
  return new Problem("wrong-type", `${path} is a ${found}, not a ${wanted}`, {
    hint: "remove it first, with file and state: absent",
  });
}

/** The folder that `path` goes in, which must exist. */
export function parentOf(path: string, host: HostContext): Entry | null {
  const folder = posix.dirname(path);
  const { entry } = follow(folder, host);
  if (!entry) host.missing(`the folder ${folder} does not exist`, "create it first, with file and state: directory");
  else if (entry.type !== "directory") throw wrongType(folder, entry, "directory");
  return entry;
}

/** This is the only reason for which a file's content travels from the host. */
export function contentDiff(
  path: string,
  entry: Entry | null,
  after: Content | null,
  host: HostContext,
): Diff["content"] {
  if (entry?.type !== "file") return { before: null, after, private: false };
  const unread = entry.size > DIFF_LIMIT || (after instanceof Unknown && host.isDraft());
  const before = unread ? undefined : (host.peek(contentOf(path)) ?? undefined);
  return { before, after, private: (entry.mode & 0o004) === 0 };
}

export function* ensureAttributes(path: string, entry: Entry, ownership: Ownership, host: HostContext): Effects<void> {
  const wanted = wantedAttributes(ownershipAt(path, ownership, host), entry, entry.type === "directory", host);
  const label = relabelling(path, ownership, host);
  const attributes = [...attributeDiff(entry, wanted), ...label.attributes];
  if (attributes.length === 0) return;
  yield {
    action: "update",
    kind: entry.type === "directory" ? "directory" : "file",
    id: path,
    diff: { attributes },
    run: lines(setAttributes(path, wanted), label.run),
    undo: { restore: lines(sh`if [ -e ${path} ]; then ${setAttributes(path, entry)}; fi`, label.restore) },
    predicts: [predict(pathAt(path), { ...entry, ...wanted }), ...label.predicts],
  };
}

/** As in Ansible, the folders that have to be made on the way get the same owner and mode. */
export function* ensureDirectory(written: string, ownership: Ownership, host: HostContext): Effects<void> {
  const { path, entry } = follow(written, host);
  if (entry) {
    if (entry.type !== "directory") throw wrongType(path, entry, "directory");
    return yield* ensureAttributes(path, entry, ownership, host);
  }
  if (!follow(posix.dirname(path), host).entry) yield* ensureDirectory(posix.dirname(path), ownership, host);
  const parent = parentOf(path, host);
  const wanted = wantedAttributes(
    ownership,
    inheritedAttributes(parent, 0o755 | ((parent?.mode ?? 0) & 0o2000), host),
    true,
    host,
  );
  const label = relabelling(path, ownership, host);
  yield {
    action: "create",
    kind: "directory",
    id: path,
    diff: { attributes: [...attributeDiff(undefined, wanted), ...label.attributes] },
    run: lines(sh`mkdir -m 0700 -- ${path}`, setAttributes(path, wanted), withLabel(path, path), label.run),
    plain: label.run ? undefined : attributeSpecs(wanted),
    // Whatever a service has put there by then is data.
    undo: {
      restore: sh`[ ! -d ${path} ] || rmdir --ignore-fail-on-non-empty -- ${path}
        [ ! -d ${path} ] || printf '%s\n' ${`stays create directory ${path.replace(/\s/g, " ")} (it is no longer empty)`}`,
    },
    predicts: [predict(pathAt(path), { type: "directory", size: 0, ...wanted }), ...label.predicts],
  };
}

export function* ensureAbsent(path: string, host: HostContext): Effects<void> {
  if (path === "/")
    throw new Problem("refused", "the root folder cannot be removed", { hint: "is a variable in the path empty?" });
  const entry = entryAt(path, host);
  if (!entry) return;
  const directory = entry.type === "directory";
  const content = entry.type === "file" ? contentDiff(path, entry, null, host) : undefined;
  yield {
    action: "delete",
    kind: directory || entry.type === "link" ? entry.type : "file",
    id: path,
    diff: { attributes: attributeDiff(entry, undefined), content },
    ...(directory ? removeFolder(path) : { run: sh`rm -f -- ${path}`, undo: undoReplace(path, true) }),
    predicts: [predict(pathAt(path), null, true), predict(hashOf(path), null, true)],
  };
}
