import { bareName, homeOf, isUnitName, showUnit, unitKey } from "../formats/quadlet/names.js";
import { type Script, sh } from "../formats/shell.js";
import { inManager, systemctl } from "./manager.js";
import type { Shell } from "./shell.js";

const LINES = 20;

/** journalctl's own --user-unit finds only the caller's units. */
function matching(key: string): Script {
  if (homeOf(key) === "") return sh`${`--unit=${key}`}`;
  const uid = sh`"_UID=$(stat -L -c %u -- ${homeOf(key)})"`;
  return sh`${`_SYSTEMD_USER_UNIT=${bareName(key)}`} ${uid} + ${`USER_UNIT=${bareName(key)}`} ${uid}`;
}

/** The end of each unit's journal, without Podman's own events, which would crowd out the container's words. */
export async function lastLogLines(shell: Shell, units: readonly string[]): Promise<string> {
  const jobs = units.map((unit) => ({
    // This run's lines, if there are any. Older ones may hold secrets that we no longer know.
    script: sh`journalctl --sync 2> /dev/null || true
      for since in \${_claimed:+--since=@$_claimed} --boot; do
        ! journalctl "$since" --quiet --all --no-pager --no-hostname --lines=200 ${matching(unit)} | grep -a '' || break
      done`,
  }));
  const event =
    / podman\[\d+\]: \d{4}-\S+ \S+ \S+ \S+ m=\S+ | \S+\[\d+\]: [\da-f]{64}$| <nwarn>: Failed to open cgroups/;
  return (await shell.request(jobs))
    .map(({ stdout }, index) => {
      const text = stdout
        .toString()
        .trimEnd()
        .split("\n")
        .filter((line) => !event.test(line))
        .slice(-LINES)
        // The date would take the room that the message needs.
        .map((line) => line.replace(/^\w{3} [ \d]\d (?=\d\d:)/, ""))
        .join("\n");
      return text === "" ? "" : `journal of ${showUnit(units[index] ?? "")}:\n${text}`;
    })
    .filter(Boolean)
    .join("\n");
}

/** systemd's id for the message that the kernel has killed a process of a unit, for lack of memory. */
const OUT_OF_MEMORY = "fe6faa94e7774663a0da52717891d8ef";

/** Words to add to a failure of these units, if the kernel has killed one of their processes during this run, or in the last hour. */
export async function outOfMemoryNote(shell: Shell, units: readonly string[]): Promise<string> {
  const jobs = units.map((unit) => ({
    script: sh`journalctl --sync 2> /dev/null || true
      since=\${_claimed:+@$_claimed}
      journalctl --quiet --no-pager --lines=1 "--since=\${since:--1h}" MESSAGE_ID=${OUT_OF_MEMORY} ${`${homeOf(unit) && "USER_"}UNIT=${bareName(unit)}`}`,
  }));
  const killed = (await shell.request(jobs)).some(({ stdout }) => stdout.length > 0);
  return killed ? "; it ran out of memory, and the kernel killed it" : "";
}

/** Part of a unit's journal: its `last` lines, or all after `cursor`. The cursor that it gives is where it ends. */
export async function readLog(
  shell: Shell,
  unit: string,
  last: number | undefined,
  cursor: string | undefined,
): Promise<{ lines: string[]; cursor?: string }> {
  const range = cursor === undefined ? `--lines=${last ?? "all"}` : `--after-cursor=${cursor}`;
  const text = await shell.run("read the journal", {
    script: sh`journalctl --quiet --all --no-pager --no-hostname --output=short-iso --show-cursor ${range} ${matching(unit)}`,
  });
  const lines = text.split("\n").filter(Boolean);
  const end = lines.at(-1)?.startsWith("-- cursor: ") ? lines.pop() : undefined;
  return { lines, cursor: end?.slice("-- cursor: ".length) };
}

/** The units that these need and that have failed. Their journals say why these were never started. */
export async function failedDependencies(shell: Shell, units: readonly string[]): Promise<string[]> {
  const home = homeOf(units[0] ?? "");
  const script = sh`set -f; needed=$(${systemctl(home)} list-dependencies --plain --full --all -- ${units.map(bareName)})
    ${systemctl(home)} list-units --plain --full --no-legend --failed -- $needed`;
  const [reply] = await shell.request([{ script: inManager(home, script) }]);
  const names: string[] = reply?.stdout.toString().match(/^\S+/gm) ?? [];
  return names
    .filter(isUnitName)
    .slice(0, 3)
    .map((name) => unitKey(home, name));
}
