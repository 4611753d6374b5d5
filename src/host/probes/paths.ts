import { Problem } from "../../common/diagnostic.js";
import type { Maybe } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, MANY, type Query, records, succeeded } from "../probe.js";

/** An owner or a group. Of one that does not exist yet, only the name is known. */
export interface Identity {
  readonly id: Maybe<number>;
  readonly name: Maybe<string>;
}

export interface Entry {
  readonly type: "file" | "directory" | "link" | "socket" | "other";
  readonly mode: number;
  readonly owner: Identity;
  readonly group: Identity;
  readonly size: number;
  /** For a link: what it says, and where it ends up. */
  readonly link?: { readonly target: string; readonly resolved: string };
}

const TYPES: Record<number, Entry["type"]> = { 8: "file", 4: "directory", 10: "link", 12: "socket" };

const NOTHING_THERE = /No such file|Not a directory|Permission denied|Too many levels|name too long/;

function identity(id = "", name = ""): Identity {
  return { id: Number(id), name: name === "UNKNOWN" ? id : name };
}

/** What is at a path, without following a link there. "denied" is a folder on the way that we may not enter. */
export const pathAt = defineProbe<Entry | "denied" | null>({
  name: "paths",
  cheap: true,
  batch: MANY,
  script: (paths) => sh`set -- ${paths}
    stat --printf 'entry\0%n\0%f %s %u %g\0%U\0%G\0' -- "$@" || [ $? = 1 ]
    for path; do
      if [ -L "$path" ]; then
        printf 'link\0%s\0\0' "$path"; readlink -z -- "$path"; realpath -mz -- "$path" || printf '\0'
      elif [ ! -e "$path" ]; then
        above=$path
        while [ -n "$above" ] && [ ! -e "$above" ]; do above=\${above%/*}; done
        [ ! -d "$above" ] || [ -x "$above" ] || printf 'denied\0%s\0\0\0\0' "$path"
      fi
    done`,
  parse(reply, paths) {
    // To take a failure of stat for an absence would be to overwrite a file, and keep no copy.
    const failures = reply.stderr.split("\n").filter((line) => line.startsWith("stat: ") && !NOTHING_THERE.test(line));
    if (failures.length > 0) throw new Problem("host", "cannot read paths", { output: failures.join("\n") });
    const found = new Map<string | undefined, Entry | "denied">();
    for (const [kind, path, numbers = "", first = "", second = ""] of records(succeeded(reply, "paths"), 5)) {
      const [raw = "", size, uid, gid] = numbers.split(" ");
      const bits = Number.parseInt(raw, 16);
      const earlier = found.get(path);
      if (kind === "denied") found.set(path, "denied");
      else if (typeof earlier === "object") found.set(path, { ...earlier, link: { target: first, resolved: second } });
      else if (kind === "entry") {
        found.set(path, {
          type: TYPES[bits >> 12] ?? "other",
          mode: bits & 0o7777,
          size: Number(size),
          owner: identity(uid, first),
          group: identity(gid, second),
        });
      }
    }
    return paths.map((path) => found.get(path) ?? null);
  },
});

/** The SHA-256 of a regular file that we can read. */
export const hashOf = defineProbe<Maybe<string> | null>({
  name: "checksums",
  cheap: true,
  batch: MANY,
  // To add each path to the arguments would copy all of them each time. The text for eval has only their numbers.
  script: (paths) => sh`set -- ${paths}; n=0; regular=
    for path; do n=$((n + 1)); [ ! -f "$path" ] || regular="$regular "'"\${'$n'}"'; done
    [ -z "$regular" ] || eval "sha256sum -z -- $regular" || true`,
  parse(reply, paths) {
    const hashes = new Map(
      records(succeeded(reply, "checksums"), 1).map(([line = ""]) => [line.slice(66), line.slice(0, 64)]),
    );
    return paths.map((path) => hashes.get(path) ?? null);
  },
});

const digests = defineProbe<string | null>({
  name: "checksums of other kinds",
  batch: MANY,
  partition: (key) => key.slice(0, key.indexOf(" ")),
  script(keys) {
    const [algorithm] = (keys[0] ?? "").split(" ");
    return sh`${`${algorithm}sum`} -z -- ${keys.map((key) => key.slice(key.indexOf(" ") + 1))} || [ $? = 1 ]`;
  },
  parse(reply, keys) {
    const rows = records(succeeded(reply, "checksums"), 1).map(([line = ""]) => line.split(/ {2}(.*)/s));
    const found = new Map(rows.map(([digest = "", path]) => [path, digest]));
    return keys.map((key) => found.get(key.slice(key.indexOf(" ") + 1)) ?? null);
  },
});

/** The checksum of a regular file by one of the coreutils' algorithms. Only changes to a SHA-256 are predicted. */
export function digestOf(algorithm: string, path: string): Query<Maybe<string> | null> {
  return algorithm === "sha256" ? hashOf(path) : digests(`${algorithm} ${path}`);
}

/** The device and inode of what is at a path, without following a link there. */
export const inodeOf = defineProbe<string | null>({
  name: "inodes",
  batch: MANY,
  script: (paths) => sh`stat --printf '%n\0%d:%i\0' -- ${paths} 2> /dev/null || true`,
  parse(reply, paths) {
    const found = new Map(records(succeeded(reply, "inodes"), 2).map(([path, inode]) => [path, inode]));
    return paths.map((path) => found.get(path) ?? null);
  },
});

/** The largest file that a diff shows. */
export const DIFF_LIMIT = 256 * 1024;

export const contentOf = defineProbe<Maybe<Buffer> | null>({
  name: "a file",
  cheap: true,
  batch: 1,
  script: (paths) => sh`test -f ${paths}; head -c ${DIFF_LIMIT + 1} -- ${paths}`,
  parse: ({ status, stdout }) => [status === 0 ? stdout : null],
});

/** Whether anything matches a glob. */
export const globMatches = defineProbe<boolean>({
  name: "globs",
  cheap: true,
  batch: MANY,
  script: (globs) => sh`IFS=
    for glob in ${globs}; do
      found=no
      for path in "$glob" $glob; do [ ! -e "$path" ] || found=yes; done
      echo $found
    done`,
  parse: (reply) =>
    succeeded(reply, "globs")
      .split("\n")
      .map((line) => line === "yes"),
});

/** The largest file that is read whole, to edit it or for a variable. */
export const READ_LIMIT = 16 * 1024 * 1024;

/** For a file that is too large for `contentOf`. */
export const wholeContentOf = defineProbe<Buffer | null>({
  name: "a large file",
  batch: 1,
  script: (paths) => sh`test -f ${paths}; head -c ${READ_LIMIT} -- ${paths}`,
  parse: ({ status, stdout }) => [status === 0 ? stdout : null],
});
