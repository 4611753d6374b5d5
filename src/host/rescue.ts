import { type Script, sh } from "../formats/shell.js";

/**
 * `journal/rescue.sh`: the functions with which an entry's undo keeps what it takes away. They need `$journal`, and
 * `$rescued` for the folder that the copies go in. Each prints a line that starts with "kept".
 *
 * - `rescue PATH HASH` keeps a file, unless it is as the run wrote it and all of the run can be undone.
 * - `rescue_input NAME` keeps its standard input, unless all of the run can be undone.
 * - `rescue_beside PATH` renames anything, and needs no space.
 */
export const rescueScript: Script = sh`
  kept_as() { printf 'kept %s as %s' "$1" "$2" | tr '\n' ' '; echo; }
  rescue_beside() {
    copy=$1.tsdeploy-\${rescued##*/}~
    mv -T --backup=numbered -- "$1" "$copy"
    kept_as "$1" "$copy"
  }
  rescue() {
    [ -f "$1" ] && [ ! -L "$1" ] || return 0
    [ -e "$journal/lasting" ] || [ "$(sha256sum < "$1")" != "$2  -" ] || return 0
    copy=$rescued$1
    if (umask 077; mkdir -p -- "\${copy%/*}") 2> /dev/null &&
      { ln -T --backup=numbered -- "$1" "$copy" || { cp -aT --backup=numbered -- "$1" "$copy" && sync -- "$copy"; }; } 2> /dev/null
    then kept_as "$1" "$copy"
    else rm -f -- "$copy" 2> /dev/null || true; rescue_beside "$1"
    fi
  }
  rescue_input() {
    [ -e "$journal/lasting" ] || return 0
    copy=$rescued$1
    (umask 077; mkdir -p -- "\${copy%/*}"; [ ! -e "$copy" ] || mv -T --backup=numbered -- "$copy" "$copy~"; cat > "$copy")
    kept_as "$1" "$copy"
  }`;
