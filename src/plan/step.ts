import type { Diagnostic, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { Maybe, Value } from "../common/value.js";
import { unitSourceAt } from "../formats/quadlet/names.js";
import type { PathState } from "../host/generations.js";
import type { Query } from "../host/probe.js";
import type { Change, ManagedFile, Module, Outcome } from "../modules/module.js";
import type { Action, Role, Task } from "../project/model.js";
import type { TaskWork } from "./agenda.js";
import type { DelegateId } from "./view.js";

export const HIDDEN = "(hidden by no_log)";
/** The task name under which removals are reported. */
export const REMOVAL = "No longer declared";

/** A module's change, or one that the planner adds for a service. */
export interface PlannedChange extends Change {
  /** Who runs it. The default is the shell's user. */
  readonly user?: string;
  /** The units that it starts, stops or reloads. Their journals explain its failure. */
  readonly units?: readonly string[];
  readonly role?: Role;
  /** It removes what no task declares any more. A failed run always takes that back. */
  readonly removal?: boolean;
  /** The host that it is delegated to. Nothing there is journalled or undone. */
  readonly on?: string;
  /** The file was changed on the host. If its content was, this has that content's hash. */
  readonly drift?: { readonly sha256?: string };
  /** What is at its path, where no generation has that. A copy is stored first. `content` is a secret's value. */
  readonly previous?: { readonly state: PathState | null; readonly content?: Buffer };
  /** It stands for what the stop or start after it destroys, which no rollback brings back. */
  readonly destroys?: boolean;
}

/** A variable of another host, which only that host can evaluate. */
export interface PeerNeed {
  readonly host: string;
  readonly name: string;
}

/** What it takes to conclude a task once its changes have run. */
export interface PendingTask {
  readonly work: TaskWork;
  readonly outcome: Outcome;
  readonly module: Module<unknown>;
  readonly user: string;
  /** How many of the step's changes came before the module's own. */
  readonly preparations: number;
}

/** What a step is about, whatever its status. */
export interface StepInfo {
  /** The name that is shown for it. */
  readonly task?: string;
  readonly taskId?: string;
  readonly role?: Role;
  readonly span?: Span;
  readonly files: readonly ManagedFile[];
  /** The paths to which its task gives an owner. */
  readonly owners?: readonly { readonly path: string; readonly owner: string }[];
  /** What its task wants to know of the host. */
  readonly queries: readonly Query[];
  /** All that planning it has asked of the host. Planning it again will most likely ask the same. */
  readonly asked?: readonly Query[];
  readonly notifies: readonly Task[];
  /** What its task prints. */
  readonly message?: Value;
  /** With `changed_when: false` its changes run, but are not reported. */
  readonly changed: Maybe<boolean>;
  /** Whether it runs is not known yet. */
  readonly conditional: boolean;
  /** An earlier change may do more than was predicted, so what this step saw may not hold by then. */
  readonly uncertain: boolean;
  /** Its task has `no_log`, or only `diff: false`. */
  readonly hides?: "all" | "diff";
  /** How many hosts may run its task at once. */
  readonly throttle?: { readonly task: string; readonly limit: number };
  readonly delegate?: DelegateId;
  /** The action, if the user's Ansible runs it. */
  readonly handedOver?: Action;
  /** Its task may write files on the controller. */
  readonly onController?: boolean;
  /** Other hosts wait for it. */
  readonly awaited?: boolean;
  /** Only running its changes can tell how it ends. `finishStep` then takes their replies, or their failure. */
  readonly pending?: { readonly task?: PendingTask };
}

export type StepStatus =
  /** It rests on nothing unknown, so its changes can run as they are. */
  | { readonly status: "ready" }
  /** It is planned again when more is known. Its changes are a preview. */
  | {
      readonly status: "waiting";
      /** Not even its changes can be told yet. */
      readonly blocked: boolean;
      /** Changes that its values wait for, such as a password's generation. */
      readonly prerequisites: readonly PlannedChange[];
      readonly peerNeeds: readonly PeerNeed[];
    }
  | { readonly status: "skipped"; readonly reason: string }
  /** With `late`, a block has caught an earlier failure, so the steps before this one must still run. */
  | { readonly status: "failed"; readonly problem: Problem; readonly late: boolean };

/** What one piece of work comes to. */
export type Step = StepInfo & {
  readonly changes: readonly PlannedChange[];
  readonly warnings: readonly Diagnostic[];
} & StepStatus;

export function isBlocked(step: Step): boolean {
  return step.status === "waiting" && step.blocked;
}

export function writesQuadlet({ changes }: Step): boolean {
  return changes.some(
    ({ kind, id, diff, on }) => kind === "file" && on === undefined && diff?.content && unitSourceAt(id)?.quadlet,
  );
}

/** Whether the host must be looked at again before any later step runs. */
export function endsBatch({ pending, awaited, throttle, changes }: Step): boolean {
  return (
    pending !== undefined ||
    awaited === true ||
    changes.some((change) => throttle !== undefined || change.opaque || change.on !== undefined)
  );
}

/** The steps at the start of a plan that can run together. One that is delegated or throttled runs alone. */
export function firstBatch(steps: readonly Step[]): Step[] {
  const end = steps.findIndex((step, index) => {
    const before = steps[index - 1];
    const alone = (step.delegate ?? step.throttle) !== undefined && step.changes.length > 0;
    return step.status === "waiting" || step.status === "failed" || (before && (endsBatch(before) || alone));
  });
  return steps.slice(0, end < 0 ? undefined : end);
}
