import { createHash } from "node:crypto";
import { posix } from "node:path";
import { lines, type Script, sh } from "../../formats/shell.js";
import type { Undo } from "../module.js";

/** Beside the target, so that a rename is atomic, and named so that no generator or glob picks it up. */
export function temporary(path: string): string {
  return posix.join(posix.dirname(path), `.tsdeploy-${createHash("sha256").update(path).digest("hex").slice(0, 12)}`);
}

/**
 * Under SELinux, gives `made` the label that it needs in order to be at `path`, and runs `place`, which puts it there. Beside or in
 * place of something that a container has mounted with `:z` or `:Z`, that is the container's label. Elsewhere it is the policy's.
 */
export function withLabel(made: string | Script, path: string | Script, place?: Script): Script {
  const folder = typeof path === "string" ? `${posix.dirname(path)}/.` : sh`"$(dirname -- ${path})/."`;
  return lines(
    sh`model=
      [ ! -e /sys/fs/selinux/enforce ] || for model in ${folder} ${made !== path && path} policy; do
        case $(stat -c %C -- "$model" 2> /dev/null) in *:container_*file_t:* | *:svirt_sandbox_file_t:*) break ;; esac
      done
      case $model in /*) chcon -h --reference="$model" -- ${made} ;; esac`,
    place,
    sh`[ "$model" != policy ] || restorecon -- ${path} || true`,
  );
}

/** The Rust `mv` takes a link to a folder for a folder, and puts no file in its place. */
function rename(from: string, to: string): Script {
  const move = sh`mv -fT -- ${from} ${to}`;
  return sh`if [ -L ${to} ] && [ -d ${to} ]; then ${move} 2> /dev/null || { rm -- ${to}; ${move}; }; else ${move}; fi`;
}

/** Has `build` make the new thing at a temporary path, and then puts that in place in one step. */
export function replace(path: string, build: (temporary: string) => Script): Script {
  const temp = temporary(path);
  return lines(
    sh`temp=${temp}; trap '[ ! -e "$temp" ] || rm -f -- "$temp"' EXIT`,
    sh`[ ! -e "$temp" ] && [ ! -L "$temp" ] || rm -f -- "$temp"`,
    build(temp),
    withLabel(temp, path, rename(temp, path)),
  );
}

/**
 * Keeps a second link to the old inode, so that going back needs no space, even on a full disk.
 * Where the journal is on another file system, the link goes beside the file.
 * `written` is the hash of the file that the change puts there. Any other content is somebody's data, and is rescued.
 */
export function undoReplace(path: string, existed: boolean, written: string | Script = ""): Undo {
  const temp = temporary(path);
  if (!existed) return { restore: sh`rescue ${path} ${written}; rm -f -- ${temp} ${path}` };
  return {
    keep: sh`if ! ln -PT -- ${path} "$kept" 2> /dev/null; then
        beside=${temp}.\${kept##*/}
        ln -sT -- "$beside" "$kept.litter"
        ln -fPT -- ${path} "$beside" 2> /dev/null || { cp -aT -- ${path} "$kept"; [ -L "$kept" ] || sync -- "$kept"; }
      fi`,
    restore: sh`[ -e "$kept" ] || [ -L "$kept" ] || kept=$(readlink -- "$kept.litter")
      rm -f -- ${temp}
      if [ "$(stat -c %d:%i -- "$kept")" != "$(stat -c %d:%i -- ${path} 2> /dev/null)" ]; then
        ln -PT -- "$kept" ${temp} 2> /dev/null || cp -aT -- "$kept" ${temp}
        rescue ${path} ${written}
        ${withLabel(temp, path, rename(temp, path))}
      fi`,
  };
}

/** The same for a file whose hash is known only once it is written. */
export function undoUnknownWrite(path: string, existed: boolean): Undo {
  const { keep, restore } = undoReplace(path, existed, sh`"$written"`);
  return {
    keep,
    afterwards: sh`sha256sum < ${path} > "$kept.sum"`,
    restore: lines(sh`written=; [ ! -s "$kept.sum" ] || read -r written _ < "$kept.sum"`, restore),
  };
}

/** For a folder that a change has made whole. If anything in it may be somebody's data by then, it is only renamed. */
export function undoNewFolder(path: string): Undo {
  const listing = sh`find ${path} -type d -printf '%P\0' -o -printf '%P %s %T@\0' | sort -z | sha256sum`;
  return {
    afterwards: sh`${listing} > "$kept"`,
    restore: sh`[ -e ${path} ] || exit 0
      if [ ! -e "$journal/lasting" ] && [ "$(${listing})" = "$(cat "$kept" 2> /dev/null)" ]
      then chmod -R u+w -- ${path}; rm -rf --one-file-system -- ${path}
      else rescue_beside ${path}
      fi`,
  };
}
