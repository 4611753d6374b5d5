import { load } from "../engine/load.js";
import { exitStatus, type Report } from "../engine/report.js";
import type { Mode } from "../engine/run.js";
import type { Project } from "../project/model.js";
import type { Invocation } from "./flags.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { startProgress } from "./output/progress.js";
import { err, plural, printJson } from "./output/terminal.js";

export function loadProject({ inventory, playbook, flags }: Invocation): Project {
  return load({ inventory, playbook, extraVars: flags.extraVars, sandbox: flags.sandbox });
}

/** Runs the project on its hosts, showing progress. `streamed` says that the changes have been printed already. */
export async function runHosts(invocation: Invocation, mode: Mode): Promise<{ report: Report; streamed: boolean }> {
  const { runProject } = await import("../engine/run.js");
  const progress = await startProgress(invocation.flags, mode === "apply");
  try {
    const report = await runProject(loadProject(invocation), mode, { ...invocation.flags, onEvent: progress.onEvent });
    return { report, streamed: progress.streams };
  } finally {
    await progress.stop();
  }
}

interface Printer {
  /** What comes before the diagnostics. */
  body?(): void;
  /** The last word. */
  recap?(): void;
}

/** Prints a report as JSON or for people, and gives the exit status. */
export function conclude(report: Report, { flags }: Invocation, printer: Printer): number {
  const status = exitStatus(report);
  if (flags.json) {
    printJson(report);
  } else if (status === 2) {
    printDiagnostics(report.diagnostics);
    err.line(
      `${plural(report.diagnostics.filter(({ severity }) => severity === "error").length, "error")}; no host was touched`,
    );
  } else {
    printer.body?.();
    printDiagnostics(report.diagnostics);
    printer.recap?.();
  }
  return status;
}
