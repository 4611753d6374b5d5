import { posix } from "node:path";
import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import { plural } from "../../common/plural.js";
import { toText, UNKNOWN, UNKNOWN_TEXT } from "../../common/value.js";
import { applyMode, formatMode } from "../../formats/mode.js";
import { unitSourceAt } from "../../formats/quadlet/names.js";
import { lines, sh } from "../../formats/shell.js";
import { type Prediction, predict } from "../../host/probe.js";
import { contentOf, type Entry, hashOf, pathAt } from "../../host/probes/paths.js";
import type { Change, Effects, HostContext, Module, Ownership } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import {
  attributeDiff,
  entryAt,
  follow,
  inheritedAttributes,
  ownershipNeeds,
  tidy,
  wantedAttributes,
} from "../support/attributes.js";
import { BeyondUs } from "../support/beyond-us.js";
import { download, type RequestArgs, shownUrl } from "../support/curl.js";
import { link } from "../support/links.js";
import { ensureDirectory, pathNeeds, wrongType } from "../support/paths.js";
import { outputOf, requireProgram } from "../support/programs.js";
import { temporary, undoNewFolder } from "../support/replace.js";
import { runNeeds, whySkipped } from "../support/run-command.js";
import { setTreeAttributes } from "../support/tree.js";
import { ensureFile, sha256 } from "../support/write-file.js";
import { type Archive, listing, type Member, parseListing, unpack } from "./support/archive.js";

interface Args extends Ownership, Pick<RequestArgs, "validate_certs"> {
  readonly src: string;
  readonly dest: string;
  readonly remote_src?: boolean;
  readonly creates?: string;
  readonly list_files?: boolean;
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly extra_opts?: readonly string[];
}

/** A member, with its place on the host and in the folder where the archive has been unpacked. */
interface Placed extends Member {
  readonly path: string;
  readonly staged: string;
}

/** The archive is unpacked beside its destination first, so one that is damaged changes nothing. */
export const unarchive: Module<Args> = {
  names: ["unarchive"],
  collection: "ansible.builtin",
  sourceArgument: "src",
  needs: (args) => [
    ...runNeeds(args),
    ...(args.dest === undefined ? [] : pathNeeds(tidy(args.dest))),
    ...ownershipNeeds(args),
  ],
  check: (args) => atMostOne(args, "include", "exclude"),
  *plan(args, host): Effects {
    const skipped = whySkipped(args, host);
    if (skipped !== undefined) return { result: { skipped: true, msg: skipped } };
    const { path: dest, entry } = follow(tidy(args.dest), host);
    if (!entry) host.missing(`the folder ${dest} does not exist`, "create it first, with file and state: directory");
    else if (entry.type !== "directory") throw wrongType(dest, entry, "directory");
    const [archive, name] = [findArchive(args, host), shownUrl(args.src)];
    const output = archive && outputOf(listing(archive, host), `cannot unpack ${name}`, host);
    const result = { dest, src: args.src };
    if (!archive || !output) {
      host.later();
      yield {
        action: "update",
        kind: "directory",
        id: dest,
        reason: `from ${name}, ${UNKNOWN_TEXT}`,
        run: sh``,
        opaque: true,
        contents: true,
      };
      return { result: { ...result, files: UNKNOWN } };
    }

    const { hash, members } = parseListing(output);
    const work = temporary(posix.join(dest, "archive"));
    const placed = members.map((each) => ({
      ...each,
      path: posix.join(dest, each.name),
      staged: `${work}/tree/${each.name}`,
    }));
    const clear = sh`[ ! -d ${work} ] || { chmod -R u+rwX -- ${work}; rm -rf --one-file-system -- ${work}; }`;
    const housekeeping = { kind: "archive", id: name, quiet: true } as const;
    let staged = false;
    for (const change of placeAll(placed, dest, args, host)) {
      if (!staged) {
        const run = lines(
          clear,
          sh`work=${work}; mkdir -m 700 -- "$work"; trap 'rm -rf "$work"' EXIT`,
          unpack(archive),
          sh`[ "$hash" = ${`${hash}  -`} ] || { echo "it has changed since it was read" >&2; exit 1; }; trap - EXIT`,
        );
        yield { ...housekeeping, action: "create", run, input: archive.input, undo: { restore: clear } };
      }
      staged = true;
      yield change;
    }
    if (staged) yield { ...housekeeping, action: "update", run: clear };
    const files = members.map((each) => each.name + (each.type === "directory" ? "/" : ""));
    return { result: { ...result, ...(args.list_files && { files }) } };
  },
};

/** Undefined while an earlier change has yet to make it, or to install what reads it. */
function findArchive(args: Args, host: HostContext): Archive | undefined {
  const { src, extra_opts: options = [], include = [], exclude = [] } = args;
  const how = { options, include, exclude };
  if (!requireProgram(/\.zip$/i.test(src) ? "unzip" : "tar", host)) return undefined;
  if (!args.remote_src) {
    const input = host.find(src, "files");
    const { content, secret } = host.read(input);
    if (secret)
      throw new BeyondUs("unsupported", `${src} is a vault`, {
        hint: "copy it to the host, and unpack it with remote_src",
      });
    return {
      ...how,
      source: sh`head -c ${content instanceof Bulk ? content.size : content.length}`,
      input,
      hash: toText(sha256(content)),
    };
  }
  if (src.includes("://"))
    return requireProgram("curl", host) ? { ...how, source: lines(host.environment, download(src, args)) } : undefined;
  if (!/^(~\/|\/)/.test(src)) throw new BeyondUs("arguments", "with remote_src, src must be an absolute path or a URL");
  const written = tidy(src.replace(/^~/, () => host.home(host.user)));
  host.ask(pathAt(written), hashOf(written));
  const { path, entry } = follow(written, host);
  if (!entry) host.missing(`${path} does not exist on the host`);
  if (!entry || host.predicted(hashOf(path))) return undefined;
  return { ...how, source: sh`cat -- ${path}`, hash: toText(host.see(hashOf(path))) };
}

/** The task's owner and mode, and else the archive's. As with tar, only root's files get the archive's owner. */
function ownershipOf({ type, mode, uid, gid }: Member, args: Args, { user }: HostContext): Ownership {
  const own = formatMode(
    args.mode === undefined || type === "link" ? mode : applyMode(args.mode, mode, type === "directory"),
  );
  return {
    owner: args.owner ?? (user === "root" ? uid : undefined),
    group: args.group ?? (user === "root" ? gid : undefined),
    mode: own,
  };
}

function* placeAll(members: readonly Placed[], dest: string, args: Args, host: HostContext): Effects<void> {
  const unit = members.find(({ path, type }) => type !== "directory" && unitSourceAt(path)?.quadlet);
  if (unit)
    throw new BeyondUs("unsupported", `the archive holds the Quadlet ${unit.path}, which would be written unchecked`, {
      hint: "install it with the module quadlet, and exclude it here",
    });
  for (const each of members)
    host.ask(pathAt(each.path), hashOf(each.path), ...ownershipNeeds(ownershipOf(each, args, host)));
  const placed = new Set<string>();
  for (const member of members) {
    const { path, type, staged, size, hash, target } = member;
    if (placed.has(posix.dirname(path))) {
      placed.add(path);
      continue;
    }
    const ownership = ownershipOf(member, args, host);
    if (type === "link") yield* link(path, target, { ...ownership, force: true }, host);
    else if (type === "file")
      yield* ensureFile({ path, content: new Bulk("host", staged, size, hash), ...ownership }, false, host, {
        keepsTime: true,
      });
    else if (entryAt(path, host)) {
      const resolved = follow(path, host).path;
      if (resolved !== path && !resolved.startsWith(posix.join(dest, "/")))
        throw new Problem(
          "outside",
          `the archive has the folder ${member.name}, and ${path} is a link that leads outside ${dest}`,
          {
            hint: "remove the link, or exclude that folder",
          },
        );
      // A folder that exists keeps what the task leaves open: it may be /usr/local/bin.
      yield* ensureDirectory(path, { owner: args.owner, group: args.group, mode: args.mode }, host);
    } else {
      placed.add(path);
      yield newFolder(
        member,
        members.filter((each) => each.path.startsWith(`${path}/`)),
        args,
        host,
      );
    }
  }
}

/** A folder that the host lacks is put in its place whole, by one rename. */
function newFolder(folder: Placed, inside: readonly Placed[], args: Args, host: HostContext): Change {
  const base = inheritedAttributes(follow(posix.dirname(folder.path), host).entry, 0, host);
  const entryOf = (member: Placed): Entry => {
    const { path, type, size, target } = member;
    const attributes = wantedAttributes(ownershipOf(member, args, host), base, type === "directory", host);
    return {
      type,
      size,
      ...attributes,
      link: type === "link" ? { target, resolved: posix.resolve(path, "..", target) } : undefined,
    };
  };
  const predictions = (member: Placed): Prediction[] => [
    predict(pathAt(member.path), entryOf(member)),
    ...(member.type === "file"
      ? [predict(hashOf(member.path), member.hash), predict(contentOf(member.path), UNKNOWN)]
      : []),
  ];
  return {
    action: "create",
    kind: "directory",
    id: folder.path,
    reason: `with ${plural(inside.filter(({ type }) => type !== "directory").length, "file")} from ${shownUrl(args.src)}`,
    diff: { attributes: attributeDiff(undefined, entryOf(folder)) },
    run: lines(
      setTreeAttributes(folder.staged, args, entryOf(folder)),
      sh`sync -f -- ${folder.staged}; mv -T -- ${folder.staged} ${folder.path}`,
    ),
    undo: undoNewFolder(folder.path),
    predicts: [folder, ...inside].flatMap(predictions),
    contents: true,
    // What its files hold cannot be predicted.
    opaque: true,
  };
}
