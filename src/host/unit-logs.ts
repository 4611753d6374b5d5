import { sh } from "../formats/shell.js";
import type { Shell } from "./shell.js";

const LINES = 20;

/** The end of each unit's journal, without Podman's own events, which would crowd out the container's words. */
export async function lastLogLines(shell: Shell, units: readonly string[]): Promise<string> {
  const jobs = units.map((unit) => ({
    script: sh`journalctl --sync 2> /dev/null || true; journalctl --boot --quiet --no-pager --no-hostname --lines=200 ${`--unit=${unit}`}`,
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
