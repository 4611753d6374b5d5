import { SILENCEABLE } from "../../formats/quadlet/lint/lint.js";
import type { ReportedDiagnostic } from "../../report/report.js";
import { err, printable } from "./terminal.js";

/** Of a long line, about this much is shown. */
const WIDTH = 160;

export function printDiagnostics(diagnostics: readonly ReportedDiagnostic[]): void {
  // Hosts that fail alike are named together.
  const alike = new Map<string, { diagnostic: ReportedDiagnostic; hosts: string[] }>();
  for (const { host, ...diagnostic } of diagnostics) {
    const key = JSON.stringify(diagnostic);
    alike.set(key, { diagnostic, hosts: [...(alike.get(key)?.hosts ?? []), ...(host === undefined ? [] : [host])] });
  }
  for (const { diagnostic, hosts } of alike.values()) printOne(diagnostic, hosts);
}

function printOne(
  { severity, code, message, file, line, column = 1, length = 1, excerpt, hint, output }: ReportedDiagnostic,
  hosts: string[],
): void {
  const colour = severity === "error" ? "red" : "yellow";
  const gutter = " ".repeat(String(line ?? 1).length + 1);
  err.line(
    [colour, `${severity}: `],
    hosts.length > 0 && `${hosts.join(", ")}: `,
    ["bold", message],
    SILENCEABLE.includes(code) && ["dim", ` [${code}]`],
  );
  if (file !== undefined) err.line(["blue", `${gutter}--> `], `${file}:${line}:${column}`);
  if (excerpt !== undefined) {
    const from = column > WIDTH / 2 && excerpt.length > WIDTH ? column - WIDTH / 4 : 0;
    const indent = printable(excerpt.slice(from, column - 1)).replace(/[^\t]/gu, " ");
    err.line(["blue", `${gutter} |`]);
    err.line(["blue", ` ${line} | `], excerpt.slice(from, from + WIDTH));
    err.line(["blue", `${gutter} | `], indent, [colour, "^".repeat(Math.min(length, WIDTH))]);
  }
  for (const text of output?.split("\n") ?? []) err.line(["blue", `${gutter} > `], text);
  if (hint !== undefined) err.line(["blue", `${gutter} = `], hint);
  err.line();
}
