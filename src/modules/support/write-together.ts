import { posix } from "node:path";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import { FEW_FILES } from "../../host/sync.js";
import type { PlainWrite } from "../module.js";
import { temporary, withLabel } from "./replace.js";

// These scripts start a few programs for each folder, where one change at a time would start several for each file.
// After a failure, each of the changes can still be run by itself.

export interface Write extends PlainWrite {
  readonly path: string;
}

function groupBy<T>(items: readonly T[], key: (item: T) => string): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items) if (!groups.get(key(item))?.push(item)) groups.set(key(item), [item]);
  return [...groups];
}

function setAttributes(writes: readonly Write[], name: (write: Write) => string): Script {
  return lines(
    ...groupBy(writes, ({ owner }) => owner).map(([owner, all]) => sh`chown -- ${owner} ${all.map(name)}`),
    ...groupBy(writes, ({ mode }) => mode).map(([mode, all]) => sh`chmod -- ${mode} ${all.map(name)}`),
  );
}

/** Each folder comes after the one that it is in. */
export function makeFolders(writes: readonly Write[]): Script {
  const [paths, each] = [writes.map(({ path }) => path), sh`"$path"`];
  return lines(
    sh`set -- ${paths}
      for path; do [ ! -e "$path" ] && [ ! -L "$path" ] || exit 1; done
      take_back() { rmdir -- ${paths.toReversed()} 2> /dev/null; }
      trap take_back EXIT
      mkdir -m 0700 -- "$@"`,
    setAttributes(writes, ({ path }) => path),
    sh`[ ! -e /sys/fs/selinux/enforce ] || for path; do ${withLabel(each, each)}; done
      trap - EXIT`,
  );
}

/** Where a folder's new files are written, before they are renamed into place. */
function stageIn(folder: string): string {
  return temporary(`${posix.join(folder, "/")}*`);
}

/** Removes what `writeFiles` leaves if it is cut short. */
export function removeStages(writes: readonly Write[]): Script {
  return sh`rm -rf --one-file-system -- ${[...new Set(writes.map(({ path }) => posix.dirname(path)))].map(stageIn)}`;
}

/** No file is put in place until all of them are on the disk. */
export function writeFiles(writes: readonly Write[]): Script {
  const folders = groupBy(writes, ({ path }) => posix.dirname(path));
  const stages = folders.map(([folder]) => stageIn(folder));
  const name = ({ path }: Write): string => `./${posix.basename(path)}`;
  const enter = (folder: string): Script => sh`enter ${folder} ${posix.basename(stageIn(folder))}`;
  const [made, target] = [sh`"$name"`, sh`"$folder/$name"`];
  return lines(
    // The folder's owner could swap a stage for a link. So the shell enters it, makes sure of it, and uses no path through it.
    sh`enter() { cd -P -- "$1"; folder=$PWD; cd -P -- "./$2"; [ "$PWD" = "\${folder%/}/$2" ] && [ -O . ]; }
      place() {
        if [ ! -e /sys/fs/selinux/enforce ]; then mv -f -t .. -- "$@"; return; fi
        for name; do ${withLabel(made, target, sh`mv -f -t .. -- "$name"`)}; done
      }
      clean() { cd /; ${removeStages(writes)}; }
      trap clean EXIT; clean
      umask 077; set -C; mkdir -m 0700 -- ${stages}`,
    ...folders.flatMap(([folder, files]) => [
      enter(folder),
      ...files.map((file) => sh`${emit(file.content ?? "")} > ${name(file)}`),
      writes.length <= FEW_FILES && sh`sync --data -- ${files.map(name)}`,
      setAttributes(files, name),
    ]),
    writes.length > FEW_FILES && sh`command sync -f -- ${stages}`,
    ...folders.map(([folder, files]) => sh`${enter(folder)}; place ${files.map(name)}`),
  );
}
