import { createHash } from "node:crypto";
import { posix } from "node:path";
import { lines, type Script, sh } from "../../formats/shell.js";
import type { Undo } from "../module.js";

/** Beside the target, so that a rename is atomic, and named so that no generator or glob picks it up. */
function temporary(path: string): string {
  return posix.join(posix.dirname(path), `.tsdeploy-${createHash("sha256").update(path).digest("hex").slice(0, 12)}`);
}

/** Has `build` make the new thing at a temporary path, and then puts that in place in one step. */
export function replace(path: string, build: (temporary: string) => Script): Script {
  const temp = temporary(path);
  return lines(
    sh`temp=${temp}; trap '[ ! -e "$temp" ] || rm -f -- "$temp"' EXIT`,
    sh`[ ! -e "$temp" ] && [ ! -L "$temp" ] || rm -f -- "$temp"`,
    build(temp),
    sh`mv -fT -- "$temp" ${path}`,
    sh`[ ! -e /sys/fs/selinux/enforce ] || restorecon -- ${path} || true`,
  );
}

/** A second link to the old inode costs no space, so a full disk does not stand in the way of going back. */
export function undoReplace(path: string, existed: boolean): Undo {
  const temp = temporary(path);
  if (!existed) return { restore: sh`rm -f -- ${temp} ${path}` };
  return {
    keep: sh`ln -PT -- ${path} "$kept" 2> /dev/null || { cp -aT -- ${path} "$kept"; [ -L "$kept" ] || sync -- "$kept"; }`,
    restore: sh`rm -f -- ${temp}
      if [ "$(stat -c %d:%i -- "$kept")" != "$(stat -c %d:%i -- ${path} 2> /dev/null)" ]; then
        ln -PT -- "$kept" ${temp} 2> /dev/null || cp -aT -- "$kept" ${temp}
        mv -fT -- ${temp} ${path}
      fi`,
  };
}
