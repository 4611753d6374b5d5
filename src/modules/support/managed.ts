import { toText, Unknown } from "../../common/value.js";
import { formatMode } from "../../formats/mode.js";
import { homeAround, secretAt } from "../../formats/quadlet/names.js";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import type { FileRecord } from "../../host/generations.js";
import { inManager } from "../../host/manager.js";
import { predict, type Query } from "../../host/probe.js";
import { hashOf, pathAt } from "../../host/probes/paths.js";
import { secretValue } from "../../host/probes/podman.js";
import type { Effects, HostContext, ManagedFile } from "../module.js";
import { ensureFile, fileNeeds, sha256 } from "./write-file.js";

// A stack manages files, and Podman secrets under paths of their own. These functions take either.

export function managedNeeds(file: Omit<ManagedFile, "content">): Query[] {
  return secretAt(file.path) ? [secretValue(file.path)] : fileNeeds(file);
}

export function* ensureManaged(file: ManagedFile, host: HostContext): Effects<void> {
  const { path, content } = file;
  const secret = secretAt(path);
  // The folders of a user's units are that user's too.
  if (!secret) return yield* ensureFile(file, homeAround(path) ? { owner: file.owner, group: file.group } : {}, host);
  const current = host.see(secretValue(path));
  const wanted = content === null || content instanceof Unknown ? content : Buffer.from(content as string | Buffer);
  if (Buffer.isBuffer(current)) host.scope.secrets.add(current.toString());
  if (
    Buffer.isBuffer(current) && Buffer.isBuffer(wanted) ? current.equals(wanted) : current === null && wanted === null
  )
    return;

  const { home, name } = secret;
  // Some releases refuse --replace for a secret that does not exist.
  const become = (value: typeof current): Script =>
    inManager(
      home,
      Buffer.isBuffer(value)
        ? sh`replace=; ! podman secret exists -- ${name} || replace=--replace
          ${emit(value)} | podman secret create $replace -- ${name} - > /dev/null`
        : sh`podman secret rm --ignore -- ${name} > /dev/null`,
    );
  yield {
    action: wanted === null ? "delete" : current === null ? "create" : "update",
    kind: "secret",
    id: path,
    run: become(wanted),
    undo: { restore: lines(Buffer.isBuffer(wanted) && sh`${emit(wanted)} | rescue_input ${path}`, become(current)) },
    predicts: [predict(secretValue(path), wanted)],
    privileged: true,
  };
}

/** What a generation records of one, as the host has it now. Undefined if it is gone, or is no plain file any more. */
export function describeManaged(
  path: string,
  host: Pick<HostContext, "see">,
): Pick<FileRecord, "sha256" | "owner" | "group" | "mode"> | undefined {
  if (secretAt(path)) {
    const value = host.see(secretValue(path));
    return value ? { sha256: toText(sha256(value)), owner: "", group: "", mode: "0600" } : undefined;
  }
  const [entry, hash] = [host.see(pathAt(path)), host.see(hashOf(path))];
  if (entry === null || entry === "denied" || entry.type !== "file" || hash === null) return undefined;
  return {
    sha256: toText(hash),
    owner: toText(entry.owner.name),
    group: toText(entry.group.name),
    mode: formatMode(entry.mode),
  };
}
