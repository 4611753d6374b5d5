import { lines, type Script, sh } from "../formats/shell.js";
import { lockFunctions } from "./lock.js";
import { asUserFunction } from "./manager.js";

/** Ends a journal, whichever way its run went. The rename is the moment at which it stops counting. */
export const closeJournal: Script = sh`
  for litter in "$state"/journal/*.litter; do [ ! -L "$litter" ] || rm -f -- "$(readlink -- "$litter")"; done
  rm -rf "$state/journal.closed"
  mv "$state/journal" "$state/journal.closed"
  sync "$state"
  rm -rf "$state/journal.closed"`;

/**
 * `journal/undo.sh`: puts back all that the journal records. The host can run it alone, and run it
 * again after an interruption. It needs `$state` and the lock, and writes nothing that takes space.
 * Each line that it prints is a word, a space and what that word applies to.
 *
 * `journal/units` has a line for each service that the run may affect: KEY ACTIVE-STATE INVOCATION.
 * `journal/managers` has a line for each manager concerned: its user's home, or "-" for the system's.
 */
export const undoScript: Script = lines(
  asUserFunction,
  sh`set +e
    journal=$state/journal
    if [ -s "$journal/commits" ] && [ -e "$(cat "$journal/commits")" ]; then
      echo committed
      ${closeJournal}
      exit 0
    fi
    printf 'run %s\n' "$(cat "$journal/run")"
    managers=$(sort -u "$journal/managers")
    control() { if [ "$manager" = - ]; then systemctl "$@"; else as_user "$manager" systemctl --user "$@"; fi; }
    show() { control show --value --property="$1" -- "$2"; }
    down() { case $1 in inactive | failed | deactivating | '') return 0 ;; *) return 1 ;; esac; }
    mine() { unit=\${key##*/}; [ "$key" = "$prefix$unit" ]; }
    for_managers() { for manager in $managers; do prefix=$manager/; [ "$manager" != - ] || prefix=; "$1"; done; }`,
  // What the run started is stopped while its unit still exists, or its container would run on.
  sh`stop_new() {
      [ "$manager" = - ] || [ "$(id -u)" != 0 ] || systemctl start "user@$(stat -L -c %u -- "$manager").service"
      set --
      while read -r key was invocation; do
        mine && down "$was" || continue
        { down "$(show ActiveState "$unit")" && [ -z "$(show Job "$unit")" ]; } || set -- "$@" "$unit"
      done < "$journal/units"
      [ $# = 0 ] || control stop -- "$@" 2> /dev/null
      for unit; do if down "$(show ActiveState "$unit")"; then echo "stopped $prefix$unit"; else echo "failed stop $prefix$unit"; fi; done
      while read -r key was invocation; do
        ! mine || [ "$was" != inactive ] || control reset-failed -- "$unit" 2> /dev/null
      done < "$journal/units"
    }
    for_managers stop_new`,
  sh`stuck=
    set --
    for entry in "$journal"/*.undo; do [ ! -e "$entry" ] || set -- "$entry" "$@"; done
    for entry; do
      read -r _ what < "$entry"
      said=$(kept=\${entry%.undo}.kept sh -e "$entry" 2>&1 < /dev/null)
      if [ $? = 0 ]; then
        mv "$entry" "\${entry%.undo}.done"
        printf 'undone %s\n' "$what"
      else
        stuck=yes
        printf 'failed undo %s: %s\n' "$what" "$(printf %s "$said" | tr '\n' ' ')"
      fi
    done`,
  // A service that is still its old invocation never saw the new files, and is left alone.
  sh`restart_old() {
      control daemon-reload 2> /dev/null
      set --
      while read -r key was invocation; do
        if ! mine || down "$was"; then
          continue
        elif down "$(show ActiveState "$unit")" || [ "$(show InvocationID "$unit")" != "$invocation" ]; then
          set -- "$@" "$unit"
        elif [ -e "$journal/reloaded/$(printf %s "$key" | tr / %)" ]; then
          if control reload -- "$unit"; then echo "reloaded $key"; else echo "failed reload $key"; fi
        fi
      done < "$journal/units"
      [ $# != 0 ] || return
      control reset-failed -- "$@" 2> /dev/null
      # The start picks up what fell during the restart, as a pod does with its only container.
      control restart -- "$@" 2> /dev/null || { control reset-failed -- "$@"; control start -- "$@"; } 2> /dev/null
      for unit; do echo "restarted $prefix$unit"; done
    }
    for_managers restart_old`,
  sh`if [ -n "$stuck" ]; then
      aside=$state/failed-$(date +%Y%m%dT%H%M%S)
      mv "$journal" "$aside" && echo "aside $aside"
    else
      ${closeJournal}
    fi
    exit 0`,
);

/** `journal/guard.sh STATE`: waits until the journal is closed, or its run is dead, and then undoes it. */
export const guardScript: Script = lines(
  sh`state=$1; umask 077`,
  lockFunctions,
  sh`read -r boot < /proc/sys/kernel/random/boot_id
    while [ -d "$state/journal" ]; do
      if [ -e "$state/journal/away" ] && [ "$(date +%s)" -lt "$(cat "$state/journal/away")" ]; then
    :
  elif { [ "$(cat "$state/journal/boot" 2> /dev/null)" != "$boot" ] || _expired; } && _acquire; then
        [ -d "$state/journal" ] || break
        _claim R "the host, which is undoing an interrupted run"
        report=$(exec 9>&-; . "$state/journal/undo.sh")
        printf '%s\n' "$report" | tee "$state/recovered"
        break
      fi
      sleep 1
    done`,
);

const UNIT = "tsdeploy-recover.service";
const UNIT_TEXT = `[Unit]
Description=Undo a tsdeploy run that does not finish
ConditionPathExists=/var/lib/tsdeploy/journal
RequiresMountsFor=/var/lib/tsdeploy
StartLimitIntervalSec=0

[Service]
ExecStart=/bin/sh /var/lib/tsdeploy/journal/guard.sh /var/lib/tsdeploy

[Install]
WantedBy=multi-user.target
`;

/** As a unit, the guard outlives our session and runs again at boot. Without root, it is a plain process. */
export const startGuard: Script = sh`
  if [ "$state" = /var/lib/tsdeploy ] && [ -d /run/systemd/system ]; then
    cd /etc/systemd/system
    if [ ! -e multi-user.target.wants/${UNIT} ]; then
      umask 022
      printf %s ${UNIT_TEXT} > .tsdeploy-recover
      sync .tsdeploy-recover
      mv .tsdeploy-recover ${UNIT}
      mkdir -p multi-user.target.wants
      ln -sf "$PWD"/${UNIT} multi-user.target.wants/
      sync . multi-user.target.wants
    fi
    systemctl restart --no-block ${UNIT} 2> /dev/null
  else
    setsid sh "$state/journal/guard.sh" "$state" > /dev/null 2>&1 &
  fi`;
