import { plural } from "../../common/plural.js";
import type { HostReport } from "../../report/report.js";
import { printChange, printMessage } from "./changes.js";
import { out, type Style } from "./terminal.js";

const STATUS_STYLES: Record<HostReport["status"], Style> = {
  ok: "green",
  changed: "yellow",
  failed: "red",
  rolled_back: "red",
  unreachable: "red",
  skipped: "dim",
};

/** The hosts that have something to show. Those with the very same are one, under all of their names. */
export function alike(hosts: readonly HostReport[]): HostReport[] {
  const groups = new Map<string, HostReport>();
  for (const host of hosts.filter(({ changes, messages }) => changes.length + messages.length > 0)) {
    const key = JSON.stringify([host.changes, host.messages]);
    const earlier = groups.get(key);
    groups.set(key, earlier ? { ...earlier, name: `${earlier.name}, ${host.name}` } : host);
  }
  return [...groups.values()];
}

/** A host's changes under the tasks that make them, and then its messages. */
export function printChanges({ name, changes, messages }: HostReport, withDiffs: boolean): void {
  for (const names of name.match(/\S.{0,78}(?=\s|$)|\S+/g) ?? []) out.line(["bold", names]);
  let heading = "";
  for (const change of changes) {
    const next =
      change.task === undefined
        ? change.action === "recover"
          ? "recovery"
          : "services"
        : [change.role, change.task].filter(Boolean).join(": ");
    if (next !== heading) out.line("  ", ["dim", next]);
    heading = next;
    printChange(out, "    ", change, withDiffs);
  }
  for (const message of messages) printMessage(out, "  ", message);
  out.line();
}

export function printChecks({ name, checks }: HostReport): void {
  if (checks.length === 0) return;
  out.line(["bold", name]);
  for (const check of checks) out.line("  ", check.ok ? ["green", "pass "] : ["red", "FAIL "], check.name);
  out.line();
}

/** One line for each host. `planned` says that the changes have not been made. */
export function printRecap(hosts: readonly HostReport[], planned: boolean, verbose = false): void {
  const width = Math.max(...hosts.map(({ name }) => name.length));
  for (const host of hosts) {
    const { word, detail } = recapOf(host, planned, verbose);
    out.line(["bold", host.name.padEnd(width)], "  ", [STATUS_STYLES[host.status], word], `: ${detail}`);
  }
}

export function recapOf(
  { status, changes, checks, round_trips, generation }: HostReport,
  planned: boolean,
  verbose = false,
): { word: string; detail: string } {
  const restarts = changes.filter(({ action }) => action === "restart").length;
  const failed = checks.filter(({ ok }) => !ok).length;
  const parts = [
    changes.length === 0
      ? "no changes"
      : `${plural(changes.length, "change")}${planned ? " to make" : status === "rolled_back" ? " tried" : ""}`,
    restarts > 0 && status !== "rolled_back" && plural(restarts, "restart"),
    checks.length > 0 &&
      (failed > 0
        ? `${failed} of ${plural(checks.length, "check")} failed`
        : `${plural(checks.length, "check")} passed`),
    !planned &&
      generation !== undefined &&
      (status === "changed" || status === "rolled_back") &&
      `now at generation ${generation}`,
    verbose && plural(round_trips, "round trip"),
  ];
  const word = status === "changed" && planned ? "pending" : status.replace("_", " ");
  return { word, detail: parts.filter(Boolean).join(", ") };
}
