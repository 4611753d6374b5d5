import { createHash } from "node:crypto";
import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { type Maybe, UNKNOWN, Unknown } from "../../common/value.js";
import { unitSourceAt } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { digestOf, hashOf } from "../../host/probes/paths.js";
import type { Diff, Effects, HostContext, Module, Ownership } from "../module.js";
import { describeEntry, entryAt, follow, ownershipIn, tidy } from "../support/attributes.js";
import { bodyOf, checkHeaders, download, type RequestArgs, shownUrl } from "../support/curl.js";
import { ensureAttributes } from "../support/paths.js";
import { hasProgram, outputOf, requireProgram, running } from "../support/programs.js";
import { ensureFile, fileNeeds, withBackup } from "../support/write-file.js";

interface Args extends RequestArgs, Ownership {
  readonly url: string;
  readonly dest: string;
  readonly checksum?: string;
  readonly force?: boolean;
  readonly backup?: boolean;
}

interface Checksum {
  readonly algorithm: string;
  readonly digest: Maybe<string>;
}

export const getUrl: Module<Args> = {
  names: ["get_url"],
  collection: "ansible.builtin",
  needs: ({ dest, owner, group }) => [
    hasProgram("curl"),
    ...(dest === undefined ? [] : fileNeeds({ path: tidy(dest), owner, group })),
  ],
  check: checkHeaders,
  mayWrite: ({ dest }) => (typeof dest === "string" ? [tidy(dest)] : []),
  *plan(written, host): Effects {
    const args = { timeout: 10, ...written };
    const { url, backup } = args;
    const checksum = args.checksum ? expectedChecksum(args.checksum, args, host) : undefined;
    const dest = tidy(args.dest);
    const intoFolder = follow(dest, host).entry?.type === "directory";
    if (!intoFolder && args.dest.endsWith("/"))
      host.missing(`the folder ${dest} does not exist`, "create it first, with file and state: directory");
    const path = intoFolder ? posix.join(dest, nameOnServer(args, host)) : dest;
    const file = { path, ...ownershipIn(args) };
    const { path: real, entry } = follow(path, host);

    // The generator has to see a Quadlet before it is written, and systemd's units say what they read.
    const unit = unitSourceAt(path) && { ...file, content: unitText(args, checksum, host) };
    if (unit) yield* ensureFile(unit, false, host, { backup });
    else if (entry?.type === "file" && isCurrent(real, args, checksum, host))
      yield* ensureAttributes(real, entry, args, host);
    else {
      requireProgram("curl", host);
      const source = lines(host.environment, sh`${download(url, args)} >&3`, checksum && verification(checksum));
      for (const change of ensureFile({ ...file, content: UNKNOWN }, false, host, { source, backup }))
        yield "diff" in change
          ? { ...change, reason: `from ${shownUrl(url)}`, diff: withoutOldText(change.diff) }
          : change;
    }
    const describe = (at: HostContext) => ({
      ...describeEntry(entryAt(path, at)),
      dest: path,
      url,
      msg: "OK",
      status_code: 200,
    });
    return { ...withBackup(path, describe, args, host), files: unit && [unit] };
  },
};

/** With the new text unknown, a diff would show all of the old one as removed. */
function withoutOldText(diff: Diff | undefined): Diff | undefined {
  return diff?.content?.before ? { ...diff, content: { ...diff.content, before: undefined } } : diff;
}

function baseName(url: string): string {
  return /^[^?#]*\/\/[^?#]*\/([^/?#]+)(?:[?#]|$)/.exec(url)?.[1] ?? "index.html";
}

/** The task's checksum, or the one for its file in a list as `sha256sum` or BSD's `sha256` writes it. */
function expectedChecksum(written: string, args: Args, host: HostContext): Checksum {
  const [algorithm = "", given = ""] = written.split(/:(.*)/s);
  if (!/^\w+:\/\//.test(given)) return { algorithm, digest: given.trim().toLowerCase() };
  const list = bodyOf(given, args, host)?.toString().trim();
  if (list === undefined) return { algorithm, digest: UNKNOWN };
  const name = baseName(args.url);
  const rows = list.split(/\r?\n/).map((line) => {
    const { groups } =
      /^\w+ ?\((?<file>.+)\) ?= (?<digest>\w+)$/.exec(line) ??
      /^(?<digest>\w+)\s+\*?(\.\/)?(?<file>.+)$/.exec(line) ??
      {};
    return groups;
  });
  const digest = /^\w+$/.test(list) ? list : rows.find((row) => row?.file === name)?.digest;
  if (digest === undefined) throw new Problem("checksum", `${shownUrl(given)} has no checksum for ${name}`);
  return { algorithm, digest: digest.toLowerCase() };
}

function mismatch({ algorithm, digest }: Checksum): string {
  return `the download does not have the ${algorithm} checksum ${digest instanceof Unknown ? digest.preview : digest}, but`;
}

function verification(checksum: Checksum): Script {
  const { algorithm, digest } = checksum;
  return sh`found=$(${`${algorithm}sum`} < /dev/fd/3)
    [ "\${found%% *}" = ${typeof digest === "string" ? digest : ""} ] || { echo ${mismatch(checksum)} "\${found%% *}" >&2; exit 1; }`;
}

function unitText(args: Args, checksum: Checksum | undefined, host: HostContext): Maybe<string> {
  const body = bodyOf(args.url, args, host);
  if (!body || checksum?.digest instanceof Unknown) return UNKNOWN;
  const found = checksum && createHash(checksum.algorithm).update(body).digest("hex");
  if (checksum && found !== checksum.digest) throw new Problem("checksum", `${mismatch(checksum)} ${found}`);
  return body.toString();
}

/** Without a checksum, the server is asked: for a newer file, or with `force` for any. Nothing of its answer is kept. */
function isCurrent(path: string, args: Args, checksum: Checksum | undefined, host: HostContext): boolean {
  if (host.predicted(hashOf(path)) && checksum?.algorithm !== "sha256") host.later();
  if (checksum)
    return typeof checksum.digest === "string" && host.see(digestOf(checksum.algorithm, path)) === checksum.digest;
  if (!requireProgram("curl", host)) return false;
  const since = !args.force && sh`--header "If-Modified-Since: $(LC_ALL=C date -u -r ${path} '+%a, %d %b %Y %T GMT')"`;
  const request = download(args.url, args, { "write-out": "%{stderr}status=%{http_code}\n" });
  const script = sh`exec 4>&1; said=$( { { ${request} ${since} || echo failed >&2; } | sha256sum >&4; } 2>&1)
    case $said in *failed) printf '%s\n' "$said" | grep -v -e '^status=' -e '^failed$' >&2; exit 1 ;; *) echo "$said" ;; esac`;
  const said = outputOf(running(script, host), `cannot download ${shownUrl(args.url)}`, host)?.toString();
  return said !== undefined && (said.includes("status=304") || said.slice(0, 64) === host.see(hashOf(path)));
}

/** The name that the server gives its file, in a header or by its last redirect. */
function nameOnServer(args: Args, host: HostContext): string {
  const request = download(args.url, args, {
    output: "/dev/null",
    "dump-header": "-",
    "write-out": "\n%{url_effective}",
  });
  const said = requireProgram("curl", host)
    ? outputOf(running(request, host), `cannot download ${shownUrl(args.url)}`, host)?.toString()
    : undefined;
  const headers = said?.slice(said.lastIndexOf("\nHTTP/") + 1) ?? "";
  const [, quoted, bare] = /^content-disposition:.*?\bfilename=(?:"([^"]*)"|([^;\s]+))/im.exec(headers) ?? [];
  const name = posix.basename(quoted ?? bare ?? baseName(said?.split("\n").at(-1) ?? args.url));
  if (/^\.{0,2}$/.test(name))
    throw new Problem("host", `the server calls its file "${name}"`, { hint: "give dest the file's own name" });
  return name;
}
