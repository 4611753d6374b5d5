import { Problem } from "../common/diagnostic.js";
import { showUnit } from "../formats/quadlet/names.js";
import type { Script } from "../formats/shell.js";
import type { Query } from "../host/probe.js";
import { unitNamed } from "../host/probes/units.js";
import type { Reply } from "../host/shell.js";
import { failedDependencies, lastLogLines, outOfMemoryNote } from "../host/unit-logs.js";
import { HIDDEN, type Step } from "../plan/step.js";
import { shownId } from "../report/host-log.js";
import type { HostRun } from "./host-run.js";
import { type Action, type ActionJob, jobsFor, runJobs } from "./jobs.js";
import { resumeAfterReboot } from "./reboot.js";

/** The change that stopped a batch. */
export class ChangeFailed extends Problem {
  constructor(
    readonly step: Step,
    message: string,
    output: string,
  ) {
    super("change-failed", message, { span: step.span, output });
  }
}

export interface Batch {
  readonly actions: readonly Action[];
  /** What the journal needs before any of them runs. */
  readonly preparation?: Script;
  /** The caller reports this step's changes, once it knows whether they count. */
  readonly unlisted?: Step;
  /** What is likely to be asked of the host next. The same round trip answers it. */
  readonly next?: readonly Query[];
}

/** Runs changes in one round trip, each after its entry in the journal, up to the first that fails. Gives their replies. */
export async function execute(host: HostRun, { actions, preparation, unlisted, next = [] }: Batch): Promise<Reply[]> {
  if (actions.length === 0) return [];
  // A delegated change is alone in its batch.
  const to = actions[0]?.change.on === undefined ? undefined : actions[0].step.delegate;
  const delegate = to && host.delegate(to);
  if (delegate && preparation) await (await host.shell()).run("write the journal", { script: preparation });
  const rebooting = actions.find(({ change }) => change.reboots);
  if (rebooting && (delegate || (!host.run.project.sandbox && host.input().login.kind === "local")))
    throw new Problem("unsupported", "neither a delegate nor the controller can be rebooted", {
      span: rebooting.step.span,
    });
  const ahead = host.lookAhead(delegate || rebooting ? [] : next);
  const jobs: ActionJob[] = [
    ...(preparation && !delegate ? [{ script: preparation }] : []),
    ...jobsFor(actions, delegate ? undefined : host.state.transaction),
    ...ahead.jobs,
  ];

  const answers: Reply[] = [];
  const replies: Reply[] = [];
  const announce = (): void => {
    const change = actions[replies.length]?.change;
    if (change)
      host.log.doing(`${change.action} ${change.kind === "service" ? "" : `${change.kind} `}${shownId(change)}`);
  };
  const onReply = (reply: Reply, job: ActionJob): void => {
    if (job.mayFail) answers.push(reply);
    for (const action of job.actions ?? []) {
      replies.push(reply);
      if (reply.status !== 0) {
        host.state.transaction?.ran(action.change, true);
        return;
      }
      const warning = action.change.warns?.(reply);
      if (warning) host.log.warn(warning.code, warning.message, { output: reply.stderr });
      if (action.step !== unlisted) report(host, action);
    }
    if (job.actions) announce();
  };
  announce();
  const failure = await runJobs(jobs, delegate ?? host, host.fleet.prompter, onReply).finally(() => {
    host.changed(actions.flatMap(({ change }) => change.predicts ?? []));
    delegate?.shared.changed();
    if (host.run.project.ansible && actions.some(({ step }) => step.onController)) host.run.controller.files.forget();
  });

  if (failure) {
    const [{ reply }, action] = [failure, failure.job.actions?.[0]];
    throw action
      ? await explain(host, action, reply)
      : new Problem("journal", "cannot write the journal, so no more was changed", { output: reply.stderr });
  }
  ahead.accept(answers);
  const { reboots } = actions.at(-1)?.change ?? {};
  if (reboots) await resumeAfterReboot(host, replies.at(-1)?.stdout.toString() ?? "", reboots);
  return replies;
}

export function report(host: HostRun, { change, step }: Action): void {
  host.log.change(change, step);
  host.state.transaction?.ran(change);
}

/** The error for a change that has failed, with the journals of the units that it was about. */
async function explain(
  host: HostRun,
  { change, step }: Action,
  { status, stdout, stderr }: Reply,
): Promise<ChangeFailed> {
  const said = (stderr.trim() || stdout.toString().trim())
    .split("\n")
    .slice(-20)
    .filter((line) => !line.startsWith('See "systemctl status'));
  const { units = [] } = change;
  const message = `cannot ${change.action} the ${change.kind} ${shownId(change)}`;
  if (step.hides === "all") return new ChangeFailed(step, message, HIDDEN);
  if (units.length === 0 || change.on !== undefined)
    return new ChangeFailed(step, message, said.join("\n") || `exit status ${status}`);
  const states = await host.read((view) => view.seeAll(units.map((unit) => unitNamed(unit))));
  const down = units.filter((_, index) => states[index]?.ActiveState !== "active");
  const culprits = down.length > 0 ? down : units;
  const shell = await host.shell();
  const causes = stderr.includes("A dependency job") ? await failedDependencies(shell, culprits) : [];
  const journal = await lastLogLines(shell, causes.length > 0 ? causes : culprits);
  const output = [...said, journal].join("\n");
  return new ChangeFailed(
    step,
    `cannot ${change.action} ${culprits.map(showUnit).join(", ")}${await outOfMemoryNote(shell, culprits)}`,
    output,
  );
}
