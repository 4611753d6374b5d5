import { toText, Unknown } from "../../common/value.js";
import { formatMode } from "../../formats/mode.js";
import { homeAround, secretAt } from "../../formats/quadlet/names.js";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import type { FileRecord } from "../../host/generations.js";
import { inManager } from "../../host/manager.js";
import { predict, type Query } from "../../host/probe.js";
import { hashOf, pathAt } from "../../host/probes/paths.js";
import { secretLabels, secretValue } from "../../host/probes/podman.js";
import type { Effects, HostContext, ManagedFile } from "../module.js";
import { differences } from "./differences.js";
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
  const sameValue = Buffer.isBuffer(current) && Buffer.isBuffer(wanted) ? current.equals(wanted) : current === wanted;
  const { labels } = file;
  const had = current !== null && (labels || wanted === null) ? host.see(secretLabels(path)) : undefined;
  const relabelled = wanted === null ? [] : differences({ ...had }, { ...labels });
  if (sameValue && !(wanted instanceof Unknown) && relabelled.length === 0) return;

  const { home, name } = secret;
  const keepLabels = sh`labels=$(podman secret inspect --format '{{range $key, $value := .Spec.Labels}}{{$key}}={{$value}}{{println}}{{end}}' -- ${name})
    set -f; IFS=${"\n"}; for label in $labels; do set -- "$@" "--label=$label"; done`;
  // Some releases refuse --replace for a secret that does not exist.
  const become = (value: typeof current, given: ManagedFile["labels"]): Script =>
    inManager(
      home,
      Buffer.isBuffer(value)
        ? sh`set -- ${Object.entries(given ?? {}).map(([key, each]) => `--label=${key}=${each}`)}
          if podman secret exists -- ${name}; then set -- "$@" --replace; ${!given && keepLabels}
          fi
          ${emit(value)} | podman secret create "$@" -- ${name} - > /dev/null`
        : sh`podman secret rm --ignore -- ${name} > /dev/null`,
    );
  yield {
    action: wanted === null ? "delete" : current === null ? "create" : "update",
    kind: "secret",
    id: path,
    diff: relabelled.length > 0 ? { attributes: relabelled } : undefined,
    run: become(wanted, labels),
    undo: {
      restore: lines(Buffer.isBuffer(wanted) && sh`${emit(wanted)} | rescue_input ${path}`, become(current, had)),
    },
    predicts: [
      predict(secretValue(path), wanted),
      ...(labels || current === null ? [predict(secretLabels(path), labels ?? {})] : []),
    ],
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
