import { type Script, sh } from "../formats/shell.js";

/**
 * The functions with which a spare takes a service's requests while that restarts. They run as the manager's user, need
 * `$scope`, and read the `[X-Deploy]` sections of both units. The journal's undo uses them too, and each can be run again.
 *
 * - `hand_over UNIT` starts the spare, waits until it is ready, diverts the requests, and lets the unit finish those that it has.
 * - `take_back UNIT` waits until the unit is ready, and does the reverse. If it fails, the spare goes on serving.
 * - `end_handovers` takes back what it can of all that is handed over, and stops the spares of units that are down.
 *
 * A folder in the runtime folder stands for each handover, and keeps what ends it, since an undo may change the units.
 */
export const handoverFunctions: Script = sh`
  handovers=/run/tsdeploy-handovers; [ "$scope" = --system ] || handovers=$XDG_RUNTIME_DIR/tsdeploy-handovers
  property() { systemctl "$scope" show --value --property="$1" -- "$2"; }
  setting() {
    systemctl "$scope" cat -- "$1" 2> /dev/null |
      sed -n "/^[[:space:]]*\[/h; G; s/^[[:space:]]*$2[[:space:]]*=[[:space:]]*\(.*\)\n[[:space:]]*\[X-Deploy\].*/\1/p" | tail -n 1
  }
  container_of() { podman ps --quiet --filter "label=PODMAN_SYSTEMD_UNIT=$1" 2> /dev/null | head -n 1; }
  has_socket() {
    pid=$(podman container inspect --format '{{.State.Pid}}' -- "$(container_of "$1")" 2> /dev/null) || pid=$(property MainPID "$1")
    socket=$(printf '^ *[0-9]*: [0-9A-F]*:%04X [0-9A-F:]* %s ' "$2" "$3")
    sockets_left
  }
  sockets_left() { cat "/proc/$pid/net/tcp" "/proc/$pid/net/tcp6" 2> /dev/null | grep -q "$socket"; }
  is_ready() {
    if [ -n "$url" ]; then
      why=$(printf 'url = "%s"\n' "$url" | curl --disable --config - --silent --show-error --globoff --noproxy '*' --max-time 5 \
        --output /dev/null --write-out 'the status is %{http_code}' 2>&1) || true
      case $why in 'the status is 2'??) ;; *) why="$url: \${why%?the status is 000}"; return 1 ;; esac
    fi
    why="nothing listens on its port $port"
    [ -z "$port" ] || has_socket "$1" "$port" 0A || return 1
    why="its health check fails" id=$(container_of "$1")
    [ -z "$id" ] || [ -z "$(podman container inspect --format '{{with .Config.Healthcheck}}yes{{end}}' -- "$id")" ] ||
      podman healthcheck run -- "$id" > /dev/null 2>&1
  }
  await_ready() {
    url=$(setting "$1" HealthURL) port=$(setting "$1" Port) limit=$(setting "$1" ReadySec) life=$(property InvocationID "$1") passes=0
    end=$(($(date +%s) + \${limit:-60}))
    while :; do
      if [ "$(property InvocationID "$1")" != "$life" ] || [ "$(property ActiveState "$1")" != active ]; then
        why="it does not stay up"; break
      elif is_ready "$1"; then
        [ $passes = 0 ] || return 0
        passes=1; sleep 1
      else
        [ "$(date +%s)" -lt $end ] || break
        passes=0; sleep 0.2
      fi
    done
    printf '%s did not get ready: %s\n' "$1" "$why" >&2
    return 1
  }
  drain() {
    sleep 0.3
    read -r port limit < "$2" || true
    end=$(($(date +%s) + \${limit:-30}))
    [ "$port" != - ] && has_socket "$1" "$port" '0[13]' || return 0
    while sockets_left && [ "$(date +%s)" -lt $end ]; do sleep 0.1; done
  }
  note_drain() { port=$(setting "$1" Port); echo "\${port:--} $(setting "$1" DrainSec)" > "$2"; }
  stop_spare() {
    [ ! -e "$note/diverted" ] || { sh -e "$note/restore" && rm "$note/diverted" && drain "$spare" "$note/spare-drain"; } || return 1
    systemctl "$scope" stop -- "$spare" 2> /dev/null || true
    systemctl "$scope" reset-failed -- "$spare" 2> /dev/null || true
    rm -r "$note"
  }
  hand_over() {
    note=$handovers/$1
    if [ -e "$note/diverted" ] && read -r spare < "$note/spare" && [ "$(property ActiveState "$spare")" = active ]; then
      sh -e "$note/divert"; drain "$1" "$note/drain"; return
    fi
    [ ! -s "$note/spare" ] || { read -r spare < "$note/spare"; stop_spare; } || return 1
    spare=$(setting "$1" Spare)
    [ -n "$spare" ] || return 0
    (umask 077; mkdir -p "$note") || return 1
    setting "$1" Divert > "$note/divert"; setting "$1" Restore > "$note/restore"
    note_drain "$1" "$note/drain"; note_drain "$spare" "$note/spare-drain"
    echo "$spare" > "$note/spare"
    systemctl "$scope" reset-failed -- "$spare" 2> /dev/null || true
    if systemctl "$scope" restart -- "$spare" && await_ready "$spare" && : > "$note/diverted" && (umask 022; sh -e "$note/divert")
    then drain "$1" "$note/drain"
    else stop_spare; return 1
    fi
  }
  take_back() {
    note=$handovers/$1
    read -r spare 2> /dev/null < "$note/spare" || return 0
    { [ ! -e "$note/diverted" ] || await_ready "$1"; } && stop_spare
  }
  end_handovers() {
    for note in "$handovers"/*; do
      read -r spare 2> /dev/null < "$note/spare" || continue
      case $(property ActiveState "\${note##*/}") in
        inactive) stop_spare ;;
        *) take_back "\${note##*/}" 2> /dev/null || echo "failed restart \${note##*/}: $spare still has its requests" ;;
      esac
    done
  }`;
