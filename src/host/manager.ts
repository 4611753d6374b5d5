import { lines, type Script, sh } from "../formats/shell.js";

/**
 * `as_user HOME COMMAND...` runs a command as the owner of a home folder, where it can reach that
 * user's manager. What our own session put in the environment would lead it to the wrong one.
 */
export const asUserFunction: Script = sh`as_user() (
    owner=$(stat -L -c '%U %u' -- "$1") && cd / || exit
    home=$1 runtime=/run/user/\${owner#* }; shift
    set -- env -u XDG_CONFIG_HOME -u XDG_DATA_HOME -u XDG_SESSION_ID HOME="$home" XDG_RUNTIME_DIR="$runtime" \
      DBUS_SESSION_BUS_ADDRESS="unix:path=$runtime/bus" "$@"
    [ "$(id -u)" = "\${owner#* }" ] || set -- runuser -u "\${owner% *}" -- "$@"
    exec "$@"
  )`;

/** Runs a script for the manager of `home`: the system's if that is empty, or else as that home's user. */
export function inManager(home: string, script: Script): Script {
  if (home === "") return script;
  return lines(
    asUserFunction,
    sh`printf %s ${lines(sh`{ set -e`, script, sh`} < /dev/null`).text} | as_user ${home} /bin/sh`,
  );
}

/** For use inside `inManager`. */
export function systemctl(home: string): Script {
  return home === "" ? sh`systemctl` : sh`systemctl --user`;
}

/** One `systemctl` command, for the manager of `home`. */
export function control(home: string, args: Script): Script {
  return inManager(home, sh`${systemctl(home)} ${args}`);
}
