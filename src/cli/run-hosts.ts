import { load, loadAnyway } from "../commands/load.js";
import { plural } from "../common/plural.js";
import type { DryRunOptions, RunOptions } from "../fleet/fleet.js";
import type { Project } from "../project/model.js";
import { exitStatus, type Report } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { catchInterrupts } from "./interrupts.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { startProgress } from "./output/progress.js";
import { applyPrinter, type Printer, planPrinter } from "./output/run.js";
import { err, printJson } from "./output/terminal.js";
import { answerPrompts, terminalPrompter } from "./prompt.js";

export function loadProject({ inventory, playbook, flags }: Invocation, read = load): Project {
  const { extraVars, sandbox, vaultIds, vaultPasswords, ansible, ansibleSettings, answers } = flags;
  return read({ inventory, playbook, extraVars, sandbox, vaultIds, vaultPasswords, ansible, ansibleSettings, answers });
}

/**
 * Runs a command on hosts, showing progress. `changing` says that it makes changes, which Ctrl-C must
 * then undo. `streamed` says that they have been printed already.
 */
export async function withProgress(
  { flags }: Invocation,
  changing: boolean,
  command: (options: RunOptions) => Promise<Report>,
): Promise<{ report: Report; streamed: boolean }> {
  const progress = startProgress(flags, changing);
  const interruption = changing ? catchInterrupts(progress.notice) : undefined;
  try {
    return {
      report: await command({
        ...flags,
        onEvent: progress.onEvent,
        prompter: terminalPrompter(progress.suspend),
        signal: interruption?.signal,
      }),
      streamed: progress.streams,
    };
  } finally {
    interruption?.release();
    await progress.stop();
  }
}

/** Loads the project, asks for its `vars_prompt`, and runs a command on it. */
export async function runHosts(
  invocation: Invocation,
  command: (project: Project, options: RunOptions) => Promise<Report>,
  changing = false,
): Promise<{ report: Report; streamed: boolean }> {
  const unasked = loadProject(invocation);
  const answers = await answerPrompts(unasked.plays.flatMap(({ prompts }) => prompts));
  // An answer may decide what the project is made of, such as a play's hosts.
  const project =
    Object.keys(answers).length > 0 ? loadProject({ ...invocation, flags: { ...invocation.flags, answers } }) : unasked;
  return withProgress(invocation, changing, (options) => command(project, options));
}

/** Runs a command that changes hosts and needs no tasks, or with `--dry-run` shows what it would change. */
export async function runChanging(
  invocation: Invocation,
  command: (options: DryRunOptions) => Promise<Report>,
): Promise<number> {
  const { flags } = invocation;
  const dryRun = flags.dryRun === true || flags.check === true;
  const { report, streamed } = await withProgress(invocation, !dryRun, (options) => command({ ...options, dryRun }));
  return conclude(report, invocation, dryRun ? planPrinter(report, flags) : applyPrinter(report, streamed, flags));
}

/** The project of a command that needs no playbook, but signs in and rolls out as one does if it is there. */
export function loadWithAnyPlaybook(invocation: Invocation): Project {
  return loadProject({ ...invocation, playbook: invocation.flags.playbook }, loadAnyway);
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
