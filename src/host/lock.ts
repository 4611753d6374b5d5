import { Problem } from "../common/diagnostic.js";
import { lines, type Script, sh } from "../formats/shell.js";
import type { Reply, Shell } from "./shell.js";
import { checkFormat, FORMAT, findState, makeState, readFormat } from "./state.js";

/** How long a run waits for a host that is restoring itself. */
const RECOVERY_SECONDS = 600;
const BUSY = 100;

/**
 * Shell functions for `$state/lock`. The lock itself is an flock on descriptor 9, and so dies with
 * its shell. The file's first line is `STATUS PID START BOOT SINCE WHO`, where STATUS is L (live),
 * A (the controller has hung up) or R (the host is restoring itself). Its time is when the lease ends.
 * It is only ever overwritten in place, which works on a full disk.
 */
export const lockFunctions: Script = sh`
  _stat() { _parent= _start=; read -r _line 2> /dev/null < "/proc/$1/stat" || return 1; set -- \${_line##*) }; _parent=$2 _start=\${20}; }
  _holder() { read -r _state _pid _began _boot _since _who < "$state/lock" || _state=; }
  _expired() { [ "$(($(stat -c %Y "$state/lock") + 1))" -lt "$(date +%s)" ]; }
  _claim() {
    _claimed=$(date +%s.%6N); _stat $$; read -r _boot < /proc/sys/kernel/random/boot_id
    printf '%s %s %s %s %s %s\n' "$1" $$ "$_start" "$_boot" "\${_claimed%.*}" "$2" 1<> "$state/lock"
  }
  _evict() {
    _stat "$_pid" && [ "$_start" = "$_began" ] && kill -STOP "$_pid" || return 0
    for _each in /proc/[0-9]*; do
      ! _stat "\${_each#/proc/}" || [ "$_parent" != "$_pid" ] || kill -KILL "\${_each#/proc/}"
    done
    kill -KILL "$_pid"
    sleep 0.5
  }
  _acquire() {
    command exec 9<> "$state/lock" || return 1
    ! flock -w 1 9 || return 0
    _holder
    if [ "$_state" = R ]; then
      flock -w ${RECOVERY_SECONDS} 9 && return 0
    elif [ "$_state" = A ] || _expired; then
      _evict
      flock -w 5 9 && return 0
    fi
    exec 9>&-
    return ${BUSY}
  }`;

/** Makes this shell the only one that may change the host, for as long as the controller lives. */
export async function takeLock(shell: Shell, who: string, lease: number): Promise<void> {
  const renew = (extra: number): Script => sh`_renew ${Math.ceil(lease + extra)}`;
  const script = lines(
    lockFunctions,
    sh`_renew() { touch -c -d "+$1 seconds" "$state/lock"; }
      _abandon() { printf A 1<> "$state/lock"; ${renew(0)}; }
      _lock() {
        ${findState}
        if [ ! -e "$state/format" ] || [ ! -e "$state/lock" ]; then
          (set -e; ${makeState}; [ -e "$state/lock" ] || : >> "$state/lock"); [ $? = 0 ] || return 1
        fi
        ${readFormat}
        printf '%s\n' "$state" "$format"
        [ "$format" = ${FORMAT} ] || return 0
        _acquire || { _busy=$?; _holder; printf '%s\n' "$_since" "$(date +%s)" "$_who"; return $_busy; }
        _claim L ${who.replace(/\s+/g, " ")}
        ${renew(0)}
      }
      _lock`,
  );
  const [{ status, stdout, stderr }] = (await shell.request([
    { script, inline: true, seconds: RECOVERY_SECONDS + 60 },
  ])) as [Reply];
  const [state = "", format = "", since, now, holder] = stdout.toString().split("\n");
  if (status === BUSY) {
    const when =
      Number(since) > 0
        ? ` since ${new Date(Number(since) * 1000).toISOString().replace(".000", "")} (${Number(now) - Number(since)} s ago)`
        : "";
    throw new Problem("locked", `another run holds this host's lock: ${holder || "someone"}${when}`, {
      hint: "try again when it has finished; if it was cut off, the lock is free once its lease runs out",
    });
  }
  if (status !== 0) throw new Problem("host", "cannot lock the host", { output: stderr });
  checkFormat(format, state);
  shell.keepLease({ seconds: lease, renew, abandon: sh`_abandon` });
}
