import { Problem } from "../common/diagnostic.js";
import { unitNamed } from "../host/probes/units.js";
import type { Reply } from "../host/shell.js";
import { lastLogLines } from "../host/unit-logs.js";
import type { HostRun } from "./host-run.js";
import type { PlannedChange, Step } from "./step.js";

/** Long enough for a large package or image, on a slow line. */
const CHANGE_SECONDS = 3600;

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

/** Runs changes in one round trip, up to the first that fails. Those of `unlisted` are for the caller to report. */
export async function execute(host: HostRun, actions: readonly Action[], unlisted?: Step): Promise<Reply[]> {
  if (actions.length === 0) return [];
  const announce = (action: Action | undefined): void => {
    if (action) host.log.doing(`${action.change.action} ${action.change.kind} ${action.change.id}`);
  };
  const onReply = ({ status }: Reply, index: number): void => {
    const { change, step } = actions[index] as Action;
    if (status !== 0) return;
    if (step !== unlisted) host.log.change(change, step);
    announce(actions[index + 1]);
  };
  announce(actions[0]);
  const jobs = actions.map(({ change }) => ({ script: change.run, user: change.user, seconds: CHANGE_SECONDS }));
  const replies = await (await host.shell()).request(jobs, { stopOnFailure: true, onReply });
  host.observations.forget();
  const last = replies.at(-1) as Reply;
  if (last.status !== 0) throw await explain(host, actions[replies.length - 1] as Action, last);
  return replies;
}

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
  if (units.length === 0)
    return new ChangeFailed(
      step,
      `cannot ${change.action} the ${change.kind} ${change.id}`,
      said.join("\n") || `exit status ${status}`,
    );
  const { value: down } = await host.observe(({ view }) => {
    view.ask(units.map((unit) => unitNamed(unit)));
    return units.filter((unit) => view.see(unitNamed(unit)).ActiveState !== "active");
  });
  const culprits = down.length > 0 ? down : units;
  const journal = await lastLogLines(await host.shell(), culprits);
  return new ChangeFailed(step, `cannot ${change.action} ${culprits.join(", ")}`, [...said, journal].join("\n"));
}
