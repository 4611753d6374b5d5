import { createHash } from "node:crypto";
import { chunks } from "../common/chunks.js";
import { emit, lines, type Script, sh } from "../formats/shell.js";
import { defineProbe, MANY } from "./probe.js";
import { findState } from "./state.js";
import { syncAll } from "./sync.js";

// The folder `objects/` of a host's state has the content of each file that a generation mentions, under its SHA-256.

/** The names of objects that are stored together are the arguments of one program, which Linux by default limits to 2 MiB. */
const OBJECTS_AT_ONCE = 10_000;

interface HashedFile {
  readonly path: string;
  readonly sha256: string;
}

/** The stored content of a file. */
export const objectNamed = defineProbe<Buffer | null>({
  name: "a stored file",
  batch: 1,
  script: (hashes) => sh`${findState}; cat "$state/objects"/${hashes}`,
  parse: ({ status, stdout }, [hash]) => [status === 0 ? ifWhole(stdout, hash) : null],
});

/** `MANY` objects of this size fit into one reply. */
const SMALL_OBJECT = 256 * 1024;

/** Like `objectNamed`, but many are read by one program. A large one is null too. */
export const smallObjectNamed = defineProbe<Buffer | null>({
  name: "small stored files",
  batch: MANY,
  script: (hashes) => sh`${findState}; cd "$state/objects"; set +e -- ${hashes}
    stat -L --printf '%n %s ' -- "$@"; echo; head -q -c ${SMALL_OBJECT} -- "$@"`,
  parse({ stdout }, hashes) {
    let end = stdout.indexOf("\n") + 1;
    const sizes = [...stdout.toString("latin1", 0, end).matchAll(/(\S+) (\d+) /g)];
    const found = new Map(
      sizes.map(([, hash, size]) => {
        const start = end;
        end += Math.min(Number(size), SMALL_OBJECT);
        return [hash, ifWhole(stdout.subarray(start, end), hash)];
      }),
    );
    return hashes.map((hash) => found.get(hash) ?? null);
  },
});

function ifWhole(content: Buffer, hash: string | undefined): Buffer | null {
  return createHash("sha256").update(content).digest("hex") === hash ? content : null;
}

// The scripts below are for a shell that holds the lock, and so has `$state`.

/** Copies files into `objects/`, unless they are there, or are no longer what their hash says. The `known` contents, by hash, need no copying. */
export function storeObjects(files: readonly HashedFile[], known: ReadonlyMap<string, Buffer> = new Map()): Script {
  const parts = files.length > 0 ? chunks(files, OBJECTS_AT_ONCE) : [[]];
  return lines(...parts.map((part) => storeTogether(part, known)));
}

function storeTogether(files: readonly HashedFile[], known: ReadonlyMap<string, Buffer>): Script {
  const given = [...new Set(files.map(({ sha256 }) => sha256))].filter((hash) => known.has(hash));
  const seeds = given.map((hash) => sh`${emit(known.get(hash) as Buffer)} > ../objects.new/${hash}`);
  return sh`umask 077; [ -d "$state/objects" ] || mkdir "$state/objects"; cd "$state/objects"
    copied=${given.join(" ")}
    ${given.length > 0 && lines(sh`rm -rf ../objects.new; mkdir ../objects.new`, ...seeds)}
    set -- ${files.filter(({ sha256 }) => !known.has(sha256)).map(({ sha256, path }) => [sha256, path])}
    while [ $# != 0 ]; do
      if [ ! -e "$1" ] && [ -f "$2" ] && [ -r "$2" ]; then
        [ -n "$copied" ] || { rm -rf ../objects.new; mkdir ../objects.new; }
        [ -e "../objects.new/$1" ] || copied="$copied $1"
        cp --reflink=auto --no-preserve=all -- "$2" "../objects.new/$1"
      fi
      shift 2
    done
    if [ -n "$copied" ]; then
      cd ../objects.new
      sums=$(sha256sum $copied)
      whole=$(printf '%s\n' "$sums" | sed -n 's/^\(.\{64\}\)  \1$/\1/p')
      [ -z "$whole" ] || { ${syncAll(sh`$whole`)}; mv $whole ../objects/; sync ../objects; }
      cd ../objects; rm -rf ../objects.new
    fi`;
}

/** For a shell whose folder is `objects/`. */
export function storeContent(hash: string, content: Buffer): Script {
  return sh`[ -e ${hash} ] || { ${emit(content)} > new; sync new; mv new ${hash}; }`;
}

/** Copies what is about to be replaced into `objects/`, and fails if it cannot. A secret's `content` has to be given. */
export function storeOriginal(path: string, sha256: string, content: Buffer | undefined): Script {
  return lines(
    storeObjects(content ? [] : [{ path, sha256 }]),
    content && storeContent(sha256, content),
    sh`[ -e ${sha256} ] || { printf 'cannot keep a copy of %s, which may have just changed\n' ${path} >&2; exit 1; }`,
  );
}
