import { writeSync } from "node:fs";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** The first Ctrl-C aborts the signal, so that hosts roll back. The second leaves at once, and the hosts do it alone. */
export function catchInterrupts(notice: (text: string) => void): { signal: AbortSignal; release(): void } {
  const controller = new AbortController();
  const handle = (): void => {
    if (!controller.signal.aborted) {
      controller.abort();
      notice("rolling back at the next safe point; Ctrl-C again leaves at once");
      return;
    }
    // The spinners have hidden the cursor.
    writeSync(
      2,
      `${process.stderr.isTTY ? "\x1b[?25h\n" : ""}left; each unfinished host undoes the run when its lease runs out, or at the next apply\n`,
    );
    process.exit(130);
  };
  for (const name of SIGNALS) process.on(name, handle);
  return {
    signal: controller.signal,
    release() {
      for (const name of SIGNALS) process.off(name, handle);
    },
  };
}
