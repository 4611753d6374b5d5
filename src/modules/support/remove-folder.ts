import { lines, type Script, sh } from "../../formats/shell.js";
import type { Change } from "../module.js";
import { temporary } from "./replace.js";

/** Fails if anything is mounted at or below a folder. `rm --one-file-system` would empty a bind mount of the same file system. */
function refuseMounts(path: string): Script {
  return sh`real=$(realpath -- ${path} | sed 's/\\/\\134/g; s/ /\\040/g; s/\t/\\011/g')
    while read -r _ _ _ _ point _; do
      case $point/ in "$real"/*) printf '%s is a mount point; unmount it first\n' "$point" >&2; exit 1 ;; esac
    done < /proc/self/mountinfo`;
}

/**
 * Removes a folder. In a run that can be undone it is only renamed, and goes at the commit. It waits in the journal if
 * that is on the same file system, and otherwise beside its old place, under a name that the Quadlet generator skips.
 */
export function removeFolder(path: string): Pick<Change, "run" | "undo"> {
  const stem = temporary(path);
  const beside = sh`beside=${stem}.\${kept##*/}.d`;
  return {
    run: lines(refuseMounts(path), sh`rm -rf --one-file-system -- ${path}`),
    undo: {
      keep: sh`${beside}; ln -sT -- "$beside" "$kept.litter"`,
      instead: (name) =>
        lines(
          refuseMounts(path),
          sh`closed=; [ "$(id -u)" = 0 ] || closed=$(find ${path} -type d ! -empty ! -writable -print -quit 2>&1) || true
            [ -z "$closed" ] || { printf 'Permission denied: %s\n' "$closed" >&2; exit 1; }
            mv -T -- ${path} ${`${stem}.${name}.d`}`,
        ),
      // A hard link can be made exactly where a rename can. Anywhere else, mv would copy the folder.
      afterwards: sh`${beside}; ln -PT -- "$kept.litter" "$beside/.tsdeploy-probe"
        rm -- "$beside/.tsdeploy-probe"; mv -T -- "$beside" "$kept"`,
      restore: sh`${beside}; [ -d "$kept" ] || kept=$beside
        [ -d "$kept" ] || { [ -d ${path} ] || { echo "it is no longer at $kept"; exit 1; }; exit 0; }
        rm -f -- "$kept/.tsdeploy-probe"
        [ ! -e ${path} ] && [ ! -L ${path} ] || rmdir -- ${path} 2> /dev/null || rescue_beside ${path}
        mv -T -- "$kept" ${path}`,
    },
  };
}
