import { posix } from "node:path";
import type { ReportedChange, ReportedMessage } from "../../engine/report.js";
import type { Style, Terminal } from "./terminal.js";

const SIGNS: Partial<Record<ReportedChange["action"], readonly [Style, string]>> = {
  create: ["green", "+"],
  delete: ["red", "-"],
  update: ["yellow", "~"],
  evaluate: ["yellow", "?"],
};
const DIFF_STYLES: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan" };

export function printChange(
  to: Terminal,
  prefix: string,
  { action, kind, id, home, reason, drift, diff }: ReportedChange,
  withDiff: boolean,
): void {
  const [style, sign] = SIGNS[action] ?? ["cyan", ">"];
  const [first = "", ...more] = id.trim().split("\n");
  const what = `${kind === "service" ? "" : `${kind} `}${first}${more.length > 0 ? " ..." : ""}${home === undefined ? "" : ` of ${posix.basename(home)}`}`;
  to.line(
    prefix,
    [style, `${sign} ${action} `],
    what,
    reason !== undefined && [drift ? "yellow" : "dim", ` (${reason})`],
  );
  const lines = withDiff && diff !== undefined ? diff.replace(/\n$/, "").split("\n") : [];
  // The line above has named the file already.
  for (const line of lines.slice(lines[0]?.startsWith("--- ") ? 2 : 0)) {
    const colour = DIFF_STYLES[line.charAt(0)];
    to.line(prefix, "    ", colour ? [colour, line] : line);
  }
}

export function printMessage(to: Terminal, prefix: string, { task, value }: ReportedMessage): void {
  const [first, ...rest] = (typeof value === "string" ? value : JSON.stringify(value, null, 2)).split("\n");
  to.line(prefix, ["dim", `${task}: `], first);
  for (const line of rest) to.line(prefix, "  ", line);
}
