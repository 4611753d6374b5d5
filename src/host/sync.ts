import { type Part, type Script, sh } from "../formats/shell.js";

/** Each file's sync waits for the disk, so beyond this many it is quicker to sync their file system once. */
export const FEW_FILES = 32;

/** Makes files durable that are all on one file system. It takes the place of the shell's arguments. */
export function syncAll(paths: Part): Script {
  return sh`set -- ${paths}; if [ $# -gt ${FEW_FILES} ]; then command sync -f -- "$1"; else sync -- "$@"; fi`;
}
