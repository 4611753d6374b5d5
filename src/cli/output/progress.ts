import { setTimeout as sleep } from "node:timers/promises";
import type { RunEvent } from "../../report/report.js";
import type { Flags } from "../flags.js";
import { printChange, printMessage } from "./changes.js";
import { err, out, printable } from "./terminal.js";

export interface Progress {
  /** Whether changes and messages were printed as they happened. */
  readonly streams: boolean;
  onEvent(event: RunEvent): void;
  /** Tells the user something at once. */
  notice(text: string): void;
  /** Clears the display for as long as `work` needs the terminal. */
  suspend<T>(work: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

/** A spinner for each host on a terminal, and plain lines in a pipe. `applying` says that changes really happen. */
export function startProgress(flags: Flags, applying: boolean): Progress {
  const live =
    process.stdout.isTTY && process.stderr.isTTY && process.env.TERM !== "dumb" && !flags.json && !flags.verbose;
  return live ? spinners() : plainLines(flags, applying);
}

function plainLines({ json, verbose, diff = false }: Flags, applying: boolean): Progress {
  const to = json ? err : out;
  return {
    streams: applying,
    onEvent(event) {
      if (event.type === "sandbox") err.line(`sandbox: ${event.text}`);
      if (event.type === "doing" && verbose) err.line(["dim", `${event.host}: ${event.text}`]);
      if (event.type === "change" && applying) printChange(to, `${event.host}: `, event.change, diff);
      if (event.type === "message" && applying) printMessage(to, `${event.host}: `, event.message);
    },
    notice: (text) => err.line(["yellow", text]),
    suspend: (work) => work(),
    stop: async () => {},
  };
}

/** A screen holds only so many spinners; beyond that, hosts share one. */
const MOST_ROWS = (process.stdout.rows || 24) - 2;

/** By then the keys have been exchanged, so Listr loads while the hosts are busy with the login. */
const HANDSHAKE_MS = 80;

function spinners(): Progress {
  let library: Promise<typeof import("listr2")> | undefined;
  const rows = new Map<string, { task?: { title: string }; open: Set<string>; title: string; finish?: () => void }>();
  let running: Promise<unknown> = Promise.resolve();
  let banner = "";
  const show = (host: string, text: string): void => {
    const row = rows.get(host);
    if (!row) return;
    row.title = printable(`${host}: ${banner}${text.split("\n")[0]}`);
    if (row.task) row.task.title = row.title;
    if (row.open.size === 0) row.finish?.();
  };
  const begin = (hosts: readonly string[]): void => {
    for (const group of hosts.length > MOST_ROWS ? [hosts] : hosts.map((host) => [host])) {
      const row = { open: new Set(group), title: printable(`${group[0]}: connecting`) };
      for (const host of group) rows.set(host, row);
    }
    draw();
  };
  const draw = (): void => {
    const tasks = [...new Set(rows.values())].map((row) => ({
      title: row.title,
      task: (_: unknown, task: { title: string }) =>
        new Promise<void>((finish) => {
          Object.assign(row, { task, finish });
          task.title = row.title;
          if (row.open.size === 0) finish();
        }),
    }));
    library ??= sleep(HANDSHAKE_MS).then(() => import("listr2"));
    running = library.then(({ Listr }) =>
      new Listr(tasks, {
        concurrent: true,
        registerSignalListeners: false,
        rendererOptions: { clearOutput: true, formatOutput: "truncate" },
      }).run(),
    );
  };
  return {
    streams: false,
    onEvent(event) {
      if (event.type === "sandbox") err.line(`sandbox: ${event.text}`);
      if (event.type === "begin") begin(event.hosts);
      if (event.type === "doing") show(event.host, event.text);
      if (event.type === "end") {
        rows.get(event.host)?.open.delete(event.host);
        show(event.host, event.status);
      }
    },
    // Listr holds back all other output while it runs.
    notice(text) {
      banner = "(stopping) ";
      for (const [host, row] of rows) if (row.open.has(host)) show(host, text);
    },
    async suspend(work) {
      // A task that Listr has not started yet cannot be finished.
      while ([...rows.values()].some((row) => !row.finish)) await sleep(10);
      for (const row of rows.values()) row.finish?.();
      await running;
      for (const row of rows.values()) row.finish = undefined;
      return work().finally(draw);
    },
    async stop() {
      for (const row of rows.values()) {
        row.open.clear();
        row.finish?.();
      }
      await running;
    },
  };
}
