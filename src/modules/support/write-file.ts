import { createHash } from "node:crypto";
import { posix } from "node:path";
import { emit, lines, sh } from "../../formats/shell.js";
import { predict, type Query } from "../../host/probe.js";
import { contentOf, hashOf, pathAt } from "../../host/probes/paths.js";
import { type Maybe, UNKNOWN, Unknown } from "../../template/value.js";
import type { Content, HostContext, ManagedFile, Ownership, Plan } from "../module.js";
import {
  attributeDiff,
  entryAt,
  follow,
  inheritedAttributes,
  ownershipNeeds,
  setAttributes,
  wantedAttributes,
} from "./attributes.js";
import {
  contentDiff,
  ensureAbsent,
  ensureAttributes,
  ensureDirectory,
  parentOf,
  pathNeeds,
  wrongType,
} from "./paths.js";
import { replace, undoReplace } from "./replace.js";

const hashes = new WeakMap<Buffer, string>();

export function sha256(content: Content): Maybe<string> {
  if (content instanceof Unknown) return UNKNOWN;
  const hash = (): string => createHash("sha256").update(content).digest("hex");
  if (typeof content === "string") return hash();
  if (!hashes.has(content)) hashes.set(content, hash());
  return hashes.get(content) ?? hash();
}

export function fileNeeds(file: Omit<ManagedFile, "content">): Query[] {
  return [hashOf(file.path), ...pathNeeds(file.path), ...ownershipNeeds(file)];
}

/** Makes a file what it should be. With `parents`, missing folders above it are made too, with that owner. */
export function* ensureFile(file: ManagedFile, parents: Ownership | false, host: HostContext): Plan<void> {
  const { path, content } = file;
  if (content === null) return yield* ensureAbsent(path, host);
  const entry = entryAt(path, host);
  if (entry && entry.type !== "file" && entry.type !== "link") throw wrongType(path, entry, "file");
  const existing = entry?.type === "file" ? entry : undefined;
  const hash = sha256(content);
  if (existing && typeof hash === "string" && host.see(hashOf(path)) === hash)
    return yield* ensureAttributes(path, existing, file, host);

  if (parents && !follow(posix.dirname(path), host).entry) yield* ensureDirectory(posix.dirname(path), parents, host);
  const base = existing ?? inheritedAttributes(parentOf(path, host), 0o644, host);
  const secret = !Buffer.isBuffer(content) && host.scope.secrets.surelyIn(content);
  const wanted = wantedAttributes(file, { ...base, mode: secret ? base.mode & ~0o007 : base.mode }, false, host);
  const bytes = content instanceof Unknown ? content : Buffer.from(content);
  yield {
    action: entry ? "update" : "create",
    kind: "file",
    id: path,
    diff: { attributes: attributeDiff(existing, wanted), content: contentDiff(path, entry, content, host) },
    // All goes through one descriptor, so the folder's owner cannot swap in a link halfway.
    run: replace(path, (temp) =>
      lines(
        sh`umask 077; set -C; exec 3> ${temp}`,
        sh`${emit(bytes instanceof Unknown ? "" : bytes)} >&3`,
        sh`sync /dev/fd/3`,
        setAttributes(sh`/dev/fd/3`, wanted),
      ),
    ),
    undo: undoReplace(path, entry !== null),
    predicts: [
      predict(pathAt(path), { type: "file", size: bytes instanceof Unknown ? 0 : bytes.length, ...wanted }),
      predict(hashOf(path), hash),
      predict(contentOf(path), bytes),
    ],
  };
}
