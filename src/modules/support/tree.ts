import { applyMode, formatMode } from "../../formats/mode.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { defineProbe, predict, succeeded } from "../../host/probe.js";
import type { Entry } from "../../host/probes/paths.js";
import { pathAt } from "../../host/probes/paths.js";
import type { Effects, HostContext, Ownership } from "../module.js";
import type { Attributes } from "./attributes.js";
import { attributeDiff, follow, ownerSpec, ownershipAt, wantedAttributes } from "./attributes.js";
import { differences } from "./differences.js";
import { ensureDirectory } from "./paths.js";
import { chcon, contextDiff, contextIn } from "./security-context.js";

type Kind = Pick<Entry, "type" | "mode" | "owner" | "group">;

/** Each kind of entry inside a folder, once. A folder of a million files has only a few. */
const kindsIn = defineProbe<Kind[]>({
  name: "a folder's contents",
  batch: 1,
  script: (paths) => sh`[ ! -d ${paths} ] || find ${paths}/ -mindepth 1 -printf '%y %m %U %G %u %g\n' | sort -u`,
  parse: (reply) => [
    [...succeeded(reply, "a folder's contents").matchAll(/^(\w) (\d+) (\d+) (\d+) (\S+) (.+)$/gm)].map(
      ([, type, mode = "", uid, gid, user = "", group = ""]) => ({
        type: type === "d" ? "directory" : type === "l" ? "link" : "file",
        mode: Number.parseInt(mode, 8),
        owner: { id: Number(uid), name: user },
        group: { id: Number(gid), name: group },
      }),
    ),
  ],
});

/** Each SELinux context inside a folder, once. There is none where SELinux is off. */
const contextsIn = defineProbe<string[]>({
  name: "the SELinux contexts in a folder",
  batch: 1,
  script: (paths) =>
    sh`[ ! -e /sys/fs/selinux/enforce ] || [ ! -d ${paths} ] || find ${paths}/ -mindepth 1 -printf '%Z\n' | sort -u`,
  parse: (reply) => [succeeded(reply, "the SELinux contexts in a folder").split("\n").filter(Boolean)],
});

/** Gives a path, and all below it, the parts of `attributes` that `ownership` names. */
export function setTreeAttributes(path: string, { owner, group, mode }: Ownership, attributes: Attributes): Script {
  const [user, members] = ownerSpec(attributes).split(":");
  // Left to itself, chmod would keep a folder's setgid bit.
  const exact = (written: string): string =>
    /^(0o)?\d+$/.test(written)
      ? `0${formatMode(applyMode(written, 0, false))}`
      : written.replace(/(?<=^|,)([ugoa]*)=/g, "$1-s,$1=");
  return lines(
    (owner ?? group) !== undefined &&
      sh`chown -hR -- ${`${owner === undefined ? "" : user}${group === undefined ? "" : `:${members}`}`} ${path}`,
    mode !== undefined && sh`umask 0; chmod -R -- ${exact(mode)} ${path}`,
  );
}

/** A folder, and the owner and mode of all that is inside it. No link inside is followed. */
export function* ensureTree(written: string, asked: Ownership, host: HostContext): Effects<void> {
  host.ask(kindsIn(written));
  yield* ensureDirectory(written, asked, host);
  const ownership = ownershipAt(written, asked, host);
  const { path, entry } = follow(written, host);
  const coming = [...host.foreseen(pathAt()).entries()].filter(([each]) => each.startsWith(`${path}/`));
  if (coming.length > 0) host.later();
  const kinds = [
    ...host.see(kindsIn(written)),
    ...coming.flatMap(([, each]) => (each && each !== "denied" ? each : [])),
  ];
  const wanted = (kind: Kind): Attributes =>
    wantedAttributes(
      { ...ownership, mode: kind.type === "link" ? undefined : ownership.mode },
      kind,
      kind.type === "directory",
      host,
    );
  const differing = new Set(kinds.flatMap((kind) => attributeDiff(kind, wanted(kind)).map(([name]) => name)));
  const context = contextIn(ownership);
  const labelled = Object.keys(context).length > 0;
  const labels = labelled ? host.see(contextsIn(written)).flatMap((each) => contextDiff(each, context)) : [];
  for (const [name] of labels) differing.add(name);
  if (!entry || differing.size === 0) return;

  const { owner, group, mode } = ownership;
  yield {
    action: "update",
    kind: "contents of",
    id: path,
    diff: { attributes: differences({}, { owner, group, mode, ...context }).filter(([name]) => differing.has(name)) },
    run: lines(setTreeAttributes(path, ownership, entry), labels.length > 0 && chcon(path, context, true)),
    predicts: [
      {
        ...predict(pathAt(path), entry),
        inside: (each: Entry | null | "denied") => (each && each !== "denied" ? { ...each, ...wanted(each) } : each),
      },
      predict(
        kindsIn(written),
        kinds.map((kind) => ({ ...kind, ...wanted(kind) })),
      ),
    ],
    opaque: true,
  };
}
