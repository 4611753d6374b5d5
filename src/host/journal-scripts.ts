import { lines, type Script, sh } from "../formats/shell.js";
import { holdImageFunctions, keepAnonymousVolumes, removePods } from "./container-scripts.js";
import { handoverFunctions } from "./handover-scripts.js";
import { lockFunctions } from "./lock.js";
import { asUserFunction } from "./manager.js";

/** Ends a journal, whichever way its run went. The rename is the moment at which it stops counting. */
export const closeJournal: Script = sh`
  discard() { rm -rf --one-file-system -- "$1" || true; }
  for litter in "$state"/journal/*.litter; do [ ! -L "$litter" ] || discard "$(readlink -- "$litter")"; done
  for ending in "$state"/journal/*.end; do [ ! -f "$ending" ] || sh "$ending" < /dev/null > /dev/null 2>&1 || true; done
  discard "$state/journal.closed"
  mv -T --backup=numbered "$state/journal" "$state/journal.closed"
  sync "$state"
  discard "$state/journal.closed"`;

/**
 * `journal/undo.sh`: puts back all that the journal records. The host can run it alone, and run it
 * again after an interruption. It needs `$state` and the lock, and writes nothing that takes space.
 * Each line that it prints is a word, a space and what that word applies to.
 *
 * `journal/units` has a line for each service that the run may affect: KEY ACTIVE-STATE INVOCATION.
 * `journal/images` has a line for each image that such a service ran: KEY ID NAME, with "-" for a name that cannot move.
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
    rescued=$state/kept-$(date +%Y%m%dT%H%M%S)
    managers=$(sort -u "$journal/managers")
    as_manager() { if [ "$manager" = - ]; then "$@"; else as_user "$manager" "$@"; fi < /dev/null; }
    control() { as_manager systemctl "$scope" "$@"; }
    images() { as_manager sh -c ${lines(sh`scope=$0`, holdImageFunctions, sh`"$@"`).text} "$scope" "$@"; }
    handover() { as_manager sh -c ${lines(sh`scope=$0`, handoverFunctions, sh`"$@"`).text} "$scope" "$@"; }
    remove_pods() {
      case $(show SourcePath "$1") in *.kube)
        as_manager sh -c ${removePods(sh`"$0"`).text} "$1" ;;
      esac 2> /dev/null
    }
    keep_volumes() {
      case $(control show --value --property=SourcePath -- "$@") in *.container* | *.kube*)
        unshare=; [ "$manager" = - ] && [ "$(id -u)" = 0 ] || unshare='podman unshare'
        as_manager $unshare sh -c ${keepAnonymousVolumes.text} sh "\${rescued##*/}" "$@" ;;
      esac 2> /dev/null
    }
    show() { control show --value --property="$1" -- "$2"; }
    down() { case $1 in inactive | failed | deactivating | '') return 0 ;; *) return 1 ;; esac; }
    mine() { unit=\${key##*/}; [ "$key" = "$prefix$unit" ]; }
    for_managers() { for manager in $managers; do prefix=$manager/ scope=--user; [ "$manager" != - ] || prefix= scope=--system; "$1"; done; }`,
  // What the run started is stopped while its unit still exists, or its container would run on.
  sh`stop_new() {
      [ "$manager" = - ] || [ "$(id -u)" != 0 ] || systemctl start "user@$(stat -L -c %u -- "$manager").service"
      set --
      while read -r key was invocation; do
        mine && down "$was" || continue
        { down "$(show ActiveState "$unit")" && [ -z "$(show Job "$unit")" ]; } || set -- "$@" "$unit"
      done < "$journal/units"
      [ $# = 0 ] || keep_volumes "$@"
      for unit; do remove_pods "$unit"; done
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
      said=$(journal=$journal rescued=$rescued kept=\${entry%.undo}.kept \
        sh -ec '. "$journal/rescue.sh"; . "$0"' "$entry" 2>&1 < /dev/null)
      status=$?
      [ -z "$said" ] || printf '%s\n' "$said" | grep -a -e '^kept ' -e '^stays '
      if [ $status = 0 ]; then
        mv "$entry" "\${entry%.undo}.done"
        case $said in 'stays '*) ;; *) printf 'undone %s\n' "$what" ;; esac
      else
        stuck=yes
        printf 'failed undo %s: %s\n' "$what" "$(printf %s "$said" | tr '\n' ' ')"
      fi
    done`,
  // It gives a unit's tags back to the images that it ran, and succeeds if that has moved any.
  sh`retag() {
      moved=
      while read -r owner id name; do
        [ "$owner" = "$prefix$1" ] && [ "$name" != - ] || continue
        [ "$(as_manager podman image inspect --format '{{.Id}}' -- "$name" 2> /dev/null)" != "$id" ] || continue
        if as_manager podman tag -- "$id" "$name" 2> /dev/null; then
          printf 'retagged %s as %.12s\n' "$name" "$id"; moved=yes
        else
          printf 'failed image %s: the host no longer has %.12s\n' "$name" "$id"
        fi
      done < "$journal/images"
      [ -n "$moved" ]
    }
    ran_images() { while read -r owner _; do [ "$owner" != "$prefix$1" ] || return 0; done < "$journal/images"; return 1; }`,
  // A service that is still its old invocation never saw the new files, and is left alone.
  sh`restart_old() {
      images release_images 2> /dev/null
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
      pinned=
      for unit; do ! ran_images "$unit" || pinned="$pinned $unit"; done
      spares=
      case $(control cat -- "$@" 2> /dev/null) in *'[X-Deploy]'*) spares=$(for unit; do handover setting "$unit" Spare; done) ;; esac
      [ -z "$pinned" ] || images hold_images $pinned $spares
      for unit; do retag "$unit"; done
      [ -z "$spares" ] || for unit; do down "$(show ActiveState "$unit")" || handover hand_over "$unit" > /dev/null 2>&1; done
      keep_volumes "$@"
      for unit; do remove_pods "$unit"; done
      control reset-failed -- "$@" 2> /dev/null
      # The start picks up what fell during the restart, as a pod does with its only container.
      control restart -- "$@" 2> /dev/null || { control reset-failed -- "$@"; control start -- "$@"; } 2> /dev/null
      # A crash loop's last pull may have moved a tag again, and two services may have run different images under one.
      for unit in $pinned; do ! retag "$unit" > /dev/null || control restart -- "$unit" 2> /dev/null; done
      [ -z "$pinned" ] || images release_images
      for unit; do echo "restarted $prefix$unit"; done
    }
    for_managers restart_old
    take_back() { handover end_handovers 2> /dev/null; }
    for_managers take_back`,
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
