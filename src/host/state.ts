import { Problem } from "../common/diagnostic.js";
import { type Script, sh } from "../formats/shell.js";

/** The layout of the state folder. A host with a higher number was managed by a newer release. */
export const FORMAT = 1;

/** Sets `$state` to the folder that holds what we remember on this host. */
export const findState: Script = sh`if [ "$(id -u)" = 0 ]; then state=/var/lib/tsdeploy; else state=\${XDG_STATE_HOME:-$HOME/.local/state}/tsdeploy; fi`;

/** Sets `$format` to what the folder says that it is: "none" if it holds nothing yet, and "" if it does not say. */
export const readFormat: Script = sh`format=
  if [ -e "$state/format" ]; then
    read -r format < "$state/format" || true
  elif [ ! -e "$state/stacks" ] && [ ! -e "$state/passwords" ] && [ ! -e "$state/journal" ]; then
    format=none
  fi`;

/** Finds the folder, and creates it if there is none. Files made after this are private. */
export const makeState: Script = sh`${findState}
  ${readFormat}
  if [ "$format" = none ]; then
    mkdir -p -- "$state"
    chmod 0700 "$state"
    umask 077
    echo ${FORMAT} > "$state/format.$$"
    sync "$state/format.$$"
    mv "$state/format.$$" "$state/format"
  fi
  umask 077`;

export function checkFormat(format: string, state: string): void {
  if (format === "none" || format === String(FORMAT)) return;
  if (/^\d+$/.test(format) && Number(format) > FORMAT) {
    throw new Problem(
      "state-format",
      `the state in ${state} has format ${format}, and this tsdeploy knows only format ${FORMAT}`,
      {
        hint: "use the newer tsdeploy that last managed this host",
      },
    );
  }
  throw damaged(
    `${state}/format`,
    "it does not hold a format number",
    `if nothing newer has managed this host, write ${FORMAT} into it`,
  );
}

export function damaged(path: string, why: string, hint: string): Problem {
  return new Problem("state-damaged", `the state file ${path} is damaged: ${why}`, { hint });
}

export const bootId: Script = sh`cat /proc/sys/kernel/random/boot_id`;
