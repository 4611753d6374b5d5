import type { DryRunOptions } from "../fleet/fleet.js";
import {
  describeChange,
  type HostReport,
  makeReport,
  type Report,
  type ReportedDiagnostic,
  sameChange,
  untouched,
} from "../report/report.js";

export interface ConfirmOptions {
  /** Is given the plan, if that has changes, and says whether to go on. The run stops if it would then do anything else. */
  readonly confirm?: (plan: Report) => Promise<boolean> | boolean;
}

/** The report of a run that stopped before it had touched any host. */
function stopped(
  { hosts }: Report,
  why: (host: HostReport) => Pick<ReportedDiagnostic, "code" | "message" | "output" | "hint"> | undefined,
): Report {
  const found = hosts.map((host) => ({ name: host.name, said: why(host) }));
  return makeReport(
    found.flatMap(({ name, said }) => (said ? { severity: "error", host: name, ...said } : [])),
    found.map(({ name, said }) => ({ ...untouched(name), status: said ? "failed" : "skipped", error: said?.message })),
  );
}

/** Runs a command. With `confirm` it is planned first, and once more after the answer, which may have taken hours. */
export async function confirmed(
  options: DryRunOptions & ConfirmOptions,
  command: (options: DryRunOptions) => Promise<Report>,
): Promise<Report> {
  const { confirm } = options;
  if (!confirm || options.dryRun) return command(options);
  const quiet: DryRunOptions = {
    ...options,
    dryRun: true,
    onEvent: (event) => event.type === "sandbox" && options.onEvent?.(event),
  };
  const shown = await command(quiet);
  if (!shown.ok)
    return {
      ...shown,
      hosts: shown.hosts.map((host) => ({ ...host, changes: [], status: host.error ? host.status : "skipped" })),
    };
  const approved = new Map(shown.hosts.map(({ name, changes }) => [name, changes]));
  if (shown.hosts.every(({ changes }) => changes.length === 0)) return command({ ...options, approved });
  if (!(await confirm(shown)))
    return stopped(shown, ({ changes }) =>
      changes.length > 0
        ? { code: "declined", message: "the plan was not confirmed, so nothing was changed" }
        : undefined,
    );

  const now = await command(quiet);
  const report = stopped(shown, ({ name, changes }) => {
    const { changes: due = [], error } = now.hosts.find((host) => host.name === name) ?? {
      error: now.diagnostics[0]?.message,
    };
    const lacking = (these: typeof due, others: typeof due): string[] =>
      these.filter((each) => !others.some((other) => sameChange(each, other))).map(describeChange);
    const lines = [
      ...lacking(due, changes).map((each) => `now: ${each}`),
      ...lacking(changes, due).map((each) => `no longer as shown: ${each}`),
      error ?? [],
    ].flat();
    const message = "the plan is no longer what was confirmed, so nothing was changed";
    return lines.length > 0
      ? { code: "plan-changed", message, output: lines.join("\n"), hint: "run the command again" }
      : undefined;
  });
  return report.ok ? command({ ...options, approved }) : report;
}
