import { unitSourceAt } from "../formats/quadlet/names.js";
import { MANY } from "../host/probe.js";
import { type Job, LONG_SECONDS, type Reply, type ShellAccess } from "../host/shell.js";
import type { PlainWrite } from "../modules/module.js";
import { makeFolders, removeStages, writeFiles } from "../modules/support/write-together.js";
import { inUnitFolder } from "../plan/resources/resource.js";
import type { PlannedChange, Step } from "../plan/step.js";
import type { Prompter } from "../transport/transport.js";
import type { Transaction } from "./transaction.js";

export interface Action {
  readonly change: PlannedChange;
  readonly step: Step;
}

export interface ActionJob extends Job {
  /** The changes that it makes. The journal's jobs have none. */
  readonly actions?: readonly Action[];
  /** For a job with several changes: a job for each, which run in its place if it fails, and so show which change is at fault. */
  readonly apart?: readonly ActionJob[];
}

/** Fewer plain writes than this gain nothing from running as one. */
const FEWEST = 4;

/** The generator reads the hidden folders among the Quadlets too, so nothing is staged there. */
function isPlain({ plain, id }: PlannedChange): boolean {
  return plain !== undefined && !inUnitFolder(id) && !unitSourceAt(id);
}

/** Cuts the actions into runs of neighbours that can be made by one script. */
function inRuns(actions: readonly Action[]): Action[][] {
  const runs: Action[][] = [];
  const paths = new Set<string>();
  for (const action of actions) {
    const [run, { change }] = [runs.at(-1), action];
    const first = run?.[0]?.change;
    const joins =
      run &&
      first &&
      run.length < MANY &&
      isPlain(first) &&
      isPlain(change) &&
      !paths.has(change.id) &&
      first.kind === change.kind &&
      first.user === change.user;
    if (joins) run.push(action);
    else {
      runs.push([action]);
      paths.clear();
    }
    paths.add(change.id);
  }
  return runs.flatMap((run) => (run.length < FEWEST ? run.map((action) => [action]) : [run]));
}

/** The jobs that make some changes, each after its entry in the transaction's journal. */
export function jobsFor(all: readonly Action[], transaction: Transaction | undefined): ActionJob[] {
  const jobOf = (action: Action, script = action.change.run): ActionJob => {
    const { user, seconds = 0 } = action.change;
    return { script, user, seconds: LONG_SECONDS + seconds, actions: [action] };
  };
  return inRuns(all).flatMap((actions): ActionJob[] => {
    const [first] = actions as [Action];
    if (actions.length === 1) {
      const { before, run, after } = transaction?.enclose(first.change) ?? {};
      return [...(before ? [{ script: before }] : []), jobOf(first, run), ...(after ? [{ script: after }] : [])];
    }
    const changes = actions.map(({ change }) => change);
    const writes = changes.map(({ id, plain }) => ({ ...(plain as PlainWrite), path: id }));
    const folders = first.change.kind === "directory";
    const before = transaction?.encloseAll(changes, folders ? undefined : removeStages(writes));
    const together = jobOf(first, folders ? makeFolders(writes) : writeFiles(writes));
    return [
      ...(before ? [{ script: before, seconds: LONG_SECONDS }] : []),
      { ...together, actions, apart: actions.map((action) => jobOf(action)) },
    ];
  });
}

/**
 * Runs jobs in as few requests as can be, and gives the first that fails. A job that the controller carries out, or whose
 * input is a file, runs by itself.
 */
export async function runJobs(
  jobs: readonly ActionJob[],
  target: ShellAccess,
  prompter: Prompter | undefined,
  onReply: (reply: Reply, job: ActionJob) => void,
): Promise<{ job: ActionJob; reply: Reply } | undefined> {
  const changeOf = (job: ActionJob | undefined): PlannedChange | undefined => job?.actions?.[0]?.change;
  const isAlone = (job: ActionJob): boolean =>
    changeOf(job)?.input !== undefined || changeOf(job)?.perform !== undefined;
  const take = (reply: Reply, job: ActionJob): void => {
    if (reply.status === 0 || !job.apart) onReply(reply, job);
  };
  for (let rest = jobs; rest.length > 0; ) {
    const [first] = rest as [ActionJob];
    const { perform, input } = changeOf(first) ?? {};
    const alone = rest.findIndex(isAlone);
    const replies = perform
      ? [await perform(target, prompter)]
      : input !== undefined
        ? [await (await target.connect()).feed(first, input)]
        : await (await target.shell()).request(rest.slice(0, alone < 0 ? undefined : alone), {
            stopOnFailure: true,
            onReply: (reply, index) => take(reply, rest[index] as ActionJob),
          });
    const [job, reply] = [rest[replies.length - 1] as ActionJob, replies.at(-1) as Reply];
    if (alone === 0) take(reply, job);
    const failed = reply.status !== 0 && !job.mayFail;
    if (failed && !job.apart) return { job, reply };
    rest = [...((failed && job.apart) || []), ...rest.slice(replies.length)];
  }
  return undefined;
}
