import { posix } from "node:path";
import type { ReportedChange, ReportedMessage } from "../../report/report.js";
import type { Style, Terminal } from "./terminal.js";

const SIGNS: Partial<Record<ReportedChange["action"], readonly [Style, string]>> = {
  create: ["green", "+"],
  delete: ["red", "-"],
  update: ["yellow", "~"],
  evaluate: ["yellow", "?"],
};
const DIFF_STYLES: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan" };

/** What a change is done to. */
export function subjectOf({ kind, id, home }: ReportedChange): string {
  const [first = "", ...more] = id.trim().split("\n");
  const owner = home === undefined ? "" : ` of ${posix.basename(home)}`;
  return `${kind === "service" ? "" : `${kind} `}${first}${more.length > 0 ? " ..." : ""}${owner}`;
}

/** Without the two lines that name the file. */
export function diffLines({ diff }: ReportedChange): string[] {
  const lines = diff?.replace(/\n$/, "").split("\n") ?? [];
  return lines.slice(lines[0]?.startsWith("--- ") ? 2 : 0);
}

export function printChange(to: Terminal, prefix: string, change: ReportedChange, withDiff: boolean): void {
  const { action, reason, drift } = change;
  const [style, sign] = SIGNS[action] ?? ["cyan", ">"];
  to.line(
    prefix,
    [style, `${sign} ${action} `],
    subjectOf(change),
    reason !== undefined && [drift ? "yellow" : "dim", ` (${reason})`],
  );
  for (const line of withDiff ? diffLines(change) : []) {
    const colour = DIFF_STYLES[line.charAt(0)];
    to.line(prefix, "    ", colour ? [colour, line] : line);
  }
}

export function printMessage(to: Terminal, prefix: string, { task, value }: ReportedMessage): void {
  const [first, ...rest] = (typeof value === "string" ? value : JSON.stringify(value, null, 2)).split("\n");
  to.line(prefix, ["dim", `${task}: `], first);
  for (const line of rest) to.line(prefix, "  ", line);
}
