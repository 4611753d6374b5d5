import { Problem } from "../common/diagnostic.js";
import { showUnit } from "../formats/quadlet/names.js";
import type { Script } from "../formats/shell.js";
import { unitNamed } from "../host/probes/units.js";
import { type Job, LONG_SECONDS, type Reply, type ShellAccess } from "../host/shell.js";
import { failedDependencies, lastLogLines, outOfMemoryNote } from "../host/unit-logs.js";
import { HIDDEN, type PlannedChange, type Step } from "../plan/step.js";
import { shownId } from "../report/host-log.js";
import type { Prompter } from "../transport/transport.js";
import type { HostRun } from "./host-run.js";
import { resumeAfterReboot } from "./reboot.js";

export interface Action {
  readonly change: PlannedChange;
  readonly step: Step;
}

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
}

/** Runs changes in one round trip, each after its entry in the journal, up to the first that fails. Gives their replies. */
export async function execute(host: HostRun, { actions, preparation, unlisted }: Batch): Promise<Reply[]> {
  if (actions.length === 0) return [];
  // A delegated change is alone in its batch.
  const to = actions[0]?.change.on === undefined ? undefined : actions[0].step.delegate;
  const delegate = to && host.delegate(to);
  if (delegate && preparation) await (await host.shell()).run("write the journal", { script: preparation });
  const jobs: ActionJob[] = preparation && !delegate ? [{ script: preparation }] : [];
  for (const action of actions) {
    const { user, seconds = 0, reboots } = action.change;
    if (reboots && (delegate || (!host.run.project.sandbox && host.input().login.kind === "local")))
      throw new Problem("unsupported", "neither a delegate nor the controller can be rebooted", {
        span: action.step.span,
      });
    const {
      before,
      run = action.change.run,
      after,
    } = (delegate ? undefined : host.state.transaction?.enclose(action.change)) ?? {};
    if (before) jobs.push({ script: before });
    jobs.push({ script: run, user, seconds: LONG_SECONDS + seconds, action });
    if (after) jobs.push({ script: after });
  }

  const replies: Reply[] = [];
  const announce = (): void => {
    const change = actions[replies.length]?.change;
    if (change)
      host.log.doing(`${change.action} ${change.kind === "service" ? "" : `${change.kind} `}${shownId(change)}`);
  };
  const onReply = (reply: Reply, index: number): void => {
    const action = jobs[index]?.action;
    if (!action) return;
    replies.push(reply);
    if (reply.status !== 0) {
      host.state.transaction?.ran(action.change, true);
      return;
    }
    const warning = action.change.warns?.(reply);
    if (warning) host.log.warn(warning.code, warning.message, { output: reply.stderr });
    if (action.step !== unlisted) report(host, action);
    announce();
  };
  announce();
  const all = await runJobs(jobs, delegate ?? host, host.fleet.prompter, onReply).finally(() => {
    host.changed(actions.flatMap(({ change }) => change.predicts ?? []));
    delegate?.shared.changed();
    if (host.run.project.ansible && actions.some(({ step }) => step.onController)) host.run.controller.files.forget();
  });

  const [last, action] = [all.at(-1) as Reply, jobs[all.length - 1]?.action];
  if (last.status !== 0) {
    throw action
      ? await explain(host, action, last)
      : new Problem("journal", "cannot write the journal, so no more was changed", { output: last.stderr });
  }
  if (action?.change.reboots !== undefined)
    await resumeAfterReboot(host, last.stdout.toString(), action.change.reboots);
  return replies;
}

type ActionJob = Job & { readonly action?: Action };

/** Runs jobs in as few requests as can be. A job that the controller carries out, or whose input is a file, runs by itself. */
async function runJobs(
  jobs: readonly ActionJob[],
  target: ShellAccess,
  prompter: Prompter | undefined,
  onReply: (reply: Reply, index: number) => void,
): Promise<Reply[]> {
  const all: Reply[] = [];
  const take = (reply: Reply): void => onReply(reply, all.push(reply) - 1);
  while (all.length < jobs.length && all.every(({ status }) => status === 0)) {
    const rest = jobs.slice(all.length);
    const streamed = rest.findIndex(({ action }) => action?.change.input !== undefined || action?.change.perform);
    const [first] = rest;
    if (first?.action?.change.perform) take(await first.action.change.perform(target, prompter));
    else if (first?.action?.change.input !== undefined)
      take(await (await target.connect()).feed(first, first.action.change.input));
    else
      await (await target.shell()).request(rest.slice(0, streamed < 0 ? undefined : streamed), {
        stopOnFailure: true,
        onReply: take,
      });
  }
  return all;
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
