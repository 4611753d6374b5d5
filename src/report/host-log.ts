import { type Details, type Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import type { Value } from "../common/value.js";
import { bareName, homeOf, secretAt, showUnit, unitKey } from "../formats/quadlet/names.js";
import { type PlannedChange, REMOVAL, type Step } from "../plan/step.js";
import type { Secrets } from "../template/secrets.js";
import { Unreachable } from "../transport/transport.js";
import { formatDiff } from "./diff.js";
import {
  type HostReport,
  type ReportedChange,
  type ReportedCheck,
  type ReportedDiagnostic,
  type ReportedMessage,
  type RunEvent,
  reportDiagnostic,
} from "./report.js";

/** The parts of a report that only some commands and outcomes have. */
type Extra = Pick<
  HostReport,
  "generation" | "orphans" | "rollback" | "generations" | "services" | "log" | "exec" | "password"
>;

/** A service, network or secret goes by its plain name, beside the home of the user whose it is. */
export function identify({ kind, id }: PlannedChange): Pick<ReportedChange, "id" | "home"> {
  if (!["service", "network", "secret", "spare", "migration", "hold"].includes(kind)) return { id };
  return { id: bareName(id), home: (secretAt(id)?.home ?? homeOf(id)) || undefined };
}

export function shownId(change: PlannedChange): string {
  const { id, home } = identify(change);
  return home === undefined ? id : showUnit(unitKey(home, id));
}

/** What has happened on one host. Every text that leaves here is masked. */
export class HostLog {
  failure: Problem | undefined;
  changes: ReportedChange[] = [];
  private ending: HostReport["status"] | undefined;
  private extra: Extra = {};
  private readonly aftermath: Diagnostic[] = [];
  private readonly checks: ReportedCheck[] = [];
  private readonly messages: ReportedMessage[] = [];
  private readonly warnings = new Diagnostics();

  constructor(
    private readonly host: string,
    private readonly secrets: Secrets,
    private readonly emit: (event: RunEvent) => void,
  ) {}

  doing(text: string): void {
    this.emit({ type: "doing", host: this.host, text: this.secrets.mask(text) });
  }

  fail(problem: Problem): void {
    this.failure = problem;
  }

  /** Overrides the status that follows from the failure and the changes. */
  endAs(status: "rolled_back" | "failed" | "skipped"): void {
    this.ending = status;
  }

  /** Says, after the failure, what state the host is in. */
  conclude(...diagnostics: Diagnostic[]): void {
    this.aftermath.push(...diagnostics);
  }

  note(extra: Extra): void {
    this.extra = { ...this.extra, ...extra };
  }

  change(planned: PlannedChange, step: Step): void {
    const { action, kind, id, reason, diff, quiet, drift, removal, on } = planned;
    if (quiet) return;
    const condition = step.conditional ? "if its condition holds, which is known after apply" : undefined;
    const edited = drift && (action === "create" ? "removed on the host" : "edited on the host");
    const why = [on !== undefined && `on ${on}`, reason, edited, condition].filter(Boolean).join(", ") || undefined;
    const change = {
      action,
      kind,
      ...identify(planned),
      reason: why,
      drift: drift && true,
      diff: diff && !step.hides ? formatDiff(id, diff, this.secrets) : undefined,
      delegate: on,
    };
    this.add(change, removal ? { task: REMOVAL } : step);
  }

  /** For a task whose changes cannot be told until earlier ones have run. */
  blocked(step: Step): void {
    const reason = "what it does is known after apply";
    this.add({ action: "evaluate", kind: "task", id: step.task ?? "services", reason }, step);
  }

  warn(code: string, message: string, details?: Details): void {
    this.warnings.warn(code, message, details);
  }

  /** Reports a step's warnings and its message. */
  remarks({ warnings, message, task = "" }: Pick<Step, "warnings" | "message" | "task">): void {
    this.warnings.add(...warnings);
    if (message === undefined) return;
    const reported = { task: this.secrets.mask(task), value: this.secrets.maskValue(message) };
    this.messages.push(reported);
    this.emit({ type: "message", host: this.host, message: reported });
  }

  checked(checks: readonly ReportedCheck[]): void {
    const { mask } = this.secrets;
    for (const { name, ok, role, detail } of checks)
      this.checks.push({ name: mask(name), ok, role, detail: detail && mask(detail) });
  }

  get status(): HostReport["status"] {
    if (this.ending) return this.ending;
    if (this.failure) return this.failure instanceof Unreachable ? "unreachable" : "failed";
    return this.changes.length > 0 ? "changed" : "ok";
  }

  get diagnostics(): ReportedDiagnostic[] {
    return [...this.warnings.all, ...(this.failure?.diagnostics ?? []), ...this.aftermath].map((each) =>
      reportDiagnostic(each, this.secrets, this.host),
    );
  }

  report(exported: ReadonlyMap<string, Value | Problem>, roundTrips: number): HostReport {
    const errors = this.diagnostics.filter(({ severity }) => severity === "error");
    const facts = [...exported].flatMap(([name, value]) =>
      value instanceof Problem ? [] : [[name, this.secrets.maskValue(value)]],
    );
    return {
      name: this.host,
      status: this.status,
      error:
        errors.flatMap(({ message, output, hint }) => [message, output, hint].filter(Boolean)).join("\n") || undefined,
      changes: this.changes,
      facts: Object.fromEntries(facts),
      checks: this.checks,
      messages: this.messages,
      round_trips: roundTrips,
      ...this.extra,
    };
  }

  add(
    { action, kind, id, home, reason, drift, diff, delegate }: ReportedChange,
    { role, task }: Pick<Step, "role" | "task"> = {},
  ): void {
    const { mask } = this.secrets;
    // A short password, such as the app's own name, must not turn every path and unit into stars.
    const shown = action === "run" || this.secrets.surelyIn(id, true) ? mask(id) : id;
    const where = { id: shown, home, role: role?.name, task: task && mask(task) };
    const change = { action, kind, ...where, reason: reason && mask(reason), drift, diff, delegate };
    this.changes.push(change);
    this.emit({ type: "change", host: this.host, change });
  }
}
