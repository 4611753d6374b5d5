import { sh } from "../formats/shell.js";
import type { Shell } from "./shell.js";

const LINES = 20;

/** The end of each unit's journal, without Podman's own events, which would crowd out the container's words. */
export async function lastLogLines(shell: Shell, units: readonly string[]): Promise<string> {
  const jobs = units.map((unit) => ({
    script: sh`journalctl --sync 2> /dev/null || true; journalctl --boot --quiet --all --no-pager --no-hostname --lines=200 ${`--unit=${unit}`}`,
  }));
  const event = / podman\[\d+\]: \d{4}-\S+ \S+ \S+ \S+ m=\S+ | \S+\[\d+\]: [\da-f]{64}$/;
  return (await shell.request(jobs))
    .map(({ stdout }, index) => {
      const text = stdout
        .toString()
        .trimEnd()
        .split("\n")
        .filter((line) => !event.test(line))
        .slice(-LINES)
        .join("\n");
      return text === "" ? "" : `journal of ${units[index]}:\n${text}`;
    })
    .filter(Boolean)
    .join("\n");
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
    script: sh`journalctl --quiet --all --no-pager --no-hostname --output=short-iso --show-cursor ${range} ${`--unit=${unit}`}`,
  });
  const lines = text.split("\n").filter(Boolean);
  const end = lines.at(-1)?.startsWith("-- cursor: ") ? lines.pop() : undefined;
  return { lines, cursor: end?.slice("-- cursor: ".length) };
}
