import { createHash } from "node:crypto";
import { posix } from "node:path";
import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import type { ValueMap } from "../../common/value.js";
import { type Maybe, toText, UNKNOWN, Unknown } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { emit, lines, sh, splitWords } from "../../formats/shell.js";
import { predict, type Query } from "../../host/probe.js";
import type { Entry } from "../../host/probes/paths.js";
import { contentOf, hashOf, pathAt } from "../../host/probes/paths.js";
import type { Content, Effects, HostContext, ManagedFile, Outcome, Ownership } from "../module.js";
import { isText } from "../module.js";
import {
  attributeDiff,
  attributeSpecs,
  entryAt,
  follow,
  inheritedAttributes,
  ownershipAt,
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
import { replace, undoReplace, undoUnknownWrite } from "./replace.js";
import { relabelling } from "./security-context.js";

const hashes = new WeakMap<Buffer, string>();

export function sha256(content: Content): Maybe<string> {
  if (content instanceof Unknown) return UNKNOWN;
  if (content instanceof Bulk) return content.sha256;
  const hash = (): string => createHash("sha256").update(content).digest("hex");
  if (typeof content === "string") return hash();
  if (!hashes.has(content)) hashes.set(content, hash());
  return hashes.get(content) ?? hash();
}

export function fileNeeds(file: Omit<ManagedFile, "content">): Query[] {
  return [hashOf(file.path), ...pathNeeds(file.path), ...ownershipNeeds(file)];
}

/** What Ansible's modules can do around a write. */
export interface Precautions {
  /** A command with `%s` for the new file, which must succeed before that takes its place. */
  readonly validate?: string;
  /** The old file stays beside the new. The change prints its name. */
  readonly backup?: boolean;
  /** The new content was made from the old, which had this hash. */
  readonly madeFrom?: string;
  /** Only a part of the file is the project's. */
  readonly edits?: boolean;
  /** For content that is unknown: a script that writes it to descriptor 3, and fails unless all is well. */
  readonly source?: Script;
  /** For content that is on the host: the file gets its source's time. */
  readonly keepsTime?: boolean;
}

/** Makes a file what it should be. With `parents`, missing folders above it are made too, with that owner. */
export function* ensureFile(
  file: ManagedFile,
  parents: Ownership | false,
  host: HostContext,
  precautions: Precautions = {},
): Effects<void> {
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
  const change = contentDiff(path, entry, content, host);
  const secret = mustClose(file, existing, change?.before, host);
  const wanted = wantedAttributes(
    existing ? ownershipAt(path, file, host) : file,
    { ...base, mode: secret ? base.mode & ~0o007 : base.mode },
    false,
    host,
  );
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const { validate, backup, madeFrom, source, keepsTime } = precautions;
  const label = relabelling(path, file, host);
  const isPlain = !(validate ?? madeFrom ?? source ?? label.run) && !backup && entry?.type !== "link";
  const undo = source ? undoUnknownWrite(path, entry !== null) : undoReplace(path, entry !== null, toText(hash));
  yield {
    action: entry ? "update" : "create",
    kind: "file",
    id: path,
    diff: {
      attributes: [...attributeDiff(existing, wanted), ...label.attributes],
      content: change && {
        ...change,
        edited: madeFrom !== undefined,
        secret: file.secret,
        staysPrivate: !(wanted.mode & 0o004),
      },
    },
    // All goes through one descriptor, so the folder's owner cannot swap in a link halfway.
    run: lines(
      replace(path, (temp) =>
        lines(
          sh`umask 077; set -C; exec 3> ${temp}`,
          source ?? fill(bytes),
          keepsTime && bytes instanceof Bulk && sh`touch -r ${bytes.path} /dev/fd/3`,
          sh`sync --data /dev/fd/3`,
          setAttributes(sh`/dev/fd/3`, wanted),
          sh`exec 3>&-`,
          validate !== undefined && validation(validate, temp, host),
          madeFrom !== undefined && hasHash(path, madeFrom, "it was changed on the host during the run"),
          backup === true &&
            existing &&
            sh`copy=${path}.$$.$(date +%Y-%m-%d@%H:%M:%S~); cp -p --backup=numbered -- ${path} "$copy"; printf %s "$copy"`,
        ),
      ),
      label.run,
    ),
    plain: isPlain && Buffer.isBuffer(bytes) ? { ...attributeSpecs(wanted), content: bytes } : undefined,
    input: bytes instanceof Bulk && bytes.on === "controller" ? bytes.path : undefined,
    undo: { ...undo, restore: lines(undo.restore, label.restore) },
    opaque: source !== undefined,
    edits: precautions.edits,
    predicts: [
      predict(pathAt(path), {
        type: "file",
        size: bytes instanceof Unknown ? 0 : bytes instanceof Bulk ? bytes.size : bytes.length,
        ...wanted,
      }),
      predict(hashOf(path), hash),
      predict(contentOf(path), bytes instanceof Bulk ? UNKNOWN : bytes),
      ...label.predicts,
    ],
  };
}

/** Whether a file holds a secret, and so is not for others to read unless its task says so. */
function mustClose(
  { path, content, mode, secret }: ManagedFile,
  existing: Entry | undefined,
  before: Content | null | undefined,
  host: HostContext,
): boolean {
  const { secrets } = host.scope;
  if (isText(content) && secrets.surelyIn(content)) return true;
  if (!secret && !(isText(content) && secrets.surelyIn(content, true))) return false;
  // What a vault holds may be no more than a name, and closing a file that others read may break them.
  const shownAlready =
    Buffer.isBuffer(before) &&
    isText(content) &&
    secrets.within([toText(content)]).every((each) => secrets.within([before.toString()]).includes(each));
  if (!existing || !(existing.mode & 0o004) || mode !== undefined || shownAlready) return !existing;
  throw new Problem("secret-exposed", `${path} would hold a secret, and every user can read it`, {
    hint: 'give the task a mode: "0640" to close it, or "0644" to leave it open',
  });
}

function fill(content: Buffer | Bulk | Unknown): Script {
  // dash does not say why its printf failed, and cat does.
  if (!(content instanceof Bulk))
    return sh`${emit(content instanceof Unknown ? "" : content)} >&3 || { echo | cat >&3; exit 1; }`;
  const source = content.on === "host" ? sh`cat -- ${content.path}` : sh`head -c ${content.size}`;
  return sh`[ "$(${source} | tee /dev/fd/3 | sha256sum)" = ${`${content.sha256}  -`} ] && [ "$(stat -L -c %s /dev/fd/3)" = ${content.size} ] ||
    { echo "it did not arrive whole, or its source has changed" >&2; exit 1; }`;
}

function hasHash(path: string, hash: string, otherwise: string): Script {
  return sh`[ "$(sha256sum < ${path})" = ${`${hash}  -`} ] || { echo ${otherwise} >&2; exit 1; }`;
}

function validation(command: string, temp: string, { environment }: HostContext): Script {
  const words = splitWords(command).map((word) => word.replace(/%[s%]/g, (code) => (code === "%s" ? temp : "%")));
  return sh`(umask 022; ${environment} exec ${words}) < /dev/null >&2 || { echo "validate refused it, with exit status $?" >&2; exit 1; }`;
}

/** Adds `backup_file` to the result of a task whose last change was a write with `backup`. */
export function withBackup(
  path: string,
  describe: (host: HostContext) => ValueMap,
  { backup }: Precautions,
  host: HostContext,
): Outcome {
  const afterwards: Outcome["afterwards"] = (fresh, replies) => {
    const copy = replies.map(({ stdout }) => stdout.toString()).findLast(Boolean);
    return { ...describe(fresh), ...(copy && { backup_file: copy }) };
  };
  const pending = backup === true && host.predicted(hashOf(path));
  return {
    result: { ...describe(host), ...(pending && { backup_file: UNKNOWN }) },
    afterwards: backup ? afterwards : undefined,
  };
}
