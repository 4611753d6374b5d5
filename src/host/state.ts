import { type Script, sh } from "../formats/shell.js";

/** The layout of the state folder. A host with a higher number was managed by a newer release. */
export const FORMAT = 1;

/** Sets `$state` to the folder that holds what we remember on this host. */
export const findState: Script = sh`if [ "$(id -u)" = 0 ]; then state=/var/lib/tsdeploy; else state=\${XDG_STATE_HOME:-$HOME/.local/state}/tsdeploy; fi`;

/** The same, and creates it. Files made after this are private. */
export const makeState: Script = sh`${findState}
  umask 077
  mkdir -p -- "$state"
  [ -e "$state/format" ] || { echo ${FORMAT} > "$state/format.new"; sync "$state/format.new"; mv "$state/format.new" "$state/format"; }`;
