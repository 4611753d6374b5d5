import { plural } from "../../common/plural.js";
import type { HostReport, Report } from "../../report/report.js";
import { diffLines, subjectOf } from "./changes.js";
import { alike, recapOf } from "./hosts.js";
import { out } from "./terminal.js";

/** A plan for a pull request: a table of hosts, the errors and warnings, and then the changes, folded away. */
export function printMarkdown({ hosts, diagnostics }: Report): void {
  const lines = ["### tsdeploy plan", ""];
  if (hosts.length > 0) lines.push("| Host | Status | Changes |", "|---|---|---|", ...hosts.map(row), "");
  for (const { severity, host, message, file, line, hint, output } of diagnostics) {
    const place = [host, file && `${file}:${line}`].filter(Boolean).join(", ");
    lines.push(
      `**${severity}** ${text([place, message].filter(Boolean).join(": "))}${hint ? ` (${text(hint)})` : ""}`,
      "",
    );
    lines.push(...fenced(output?.split("\n") ?? [], ""));
  }
  for (const { name, changes } of alike(hosts).filter((host) => host.changes.length > 0)) {
    lines.push(`<details><summary>${text(name)}: ${plural(changes.length, "change")}</summary>`, "");
    for (const change of changes) {
      const reason = change.reason === undefined ? "" : ` (${text(change.reason)})`;
      lines.push(`**${change.action}** ${text(subjectOf(change))}${reason}`, "", ...fenced(diffLines(change), "diff"));
    }
    lines.push("</details>", "");
  }
  for (const line of lines) out.line(line);
}

function row(host: HostReport): string {
  const { word, detail } = recapOf(host, true);
  return `| ${text(host.name)} | ${word} | ${detail} |`;
}

/** An entity means the same in Markdown and in HTML, and is never markup in either. */
function text(plain: string): string {
  return plain.replace(/\s+/g, " ").replace(/[\\`*_[\]<>&|~$!#@]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** In a fence that is longer than any inside it. */
function fenced(lines: readonly string[], language: string): string[] {
  if (lines.length === 0) return [];
  const longest = (lines.join("\n").match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return [fence + language, ...lines, fence, ""];
}
