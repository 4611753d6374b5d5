import type { Delegate } from "../apply/shared-host.js";
import type { Diagnostic, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { Maybe, Value, ValueMap } from "../common/value.js";
import type { Query } from "../host/probe.js";
import type { Reply } from "../host/shell.js";
import type { Change, ManagedFile } from "../modules/module.js";
import type { Action, Role, Task } from "../project/model.js";
import type { Walk } from "./planner.js";

/** A module's change, or one that the engine adds for a service. */
export interface PlannedChange extends Change {
  /** The default is the shell's user. */
  readonly user?: string;
  /** The units that it starts, stops or reloads. Their journals explain its failure. */
  readonly units?: readonly string[];
  /** Whose change it is. */
  readonly role?: Role;
  /** It removes what no task declares any more. A failed run always takes that back. */
  readonly removal?: boolean;
  /** The host that it is delegated to. Nothing there is journalled or undone. */
  readonly on?: string;
  /** The file was changed on the host. If its content was, this is that content's hash. */
  readonly drift?: { readonly sha256?: string };
}

/** A variable of another host, which only that host can evaluate. */
export interface PeerNeed {
  readonly host: string;
  readonly name: string;
}

/** What came of one piece of work in a walk. */
export class Step {
  role?: string;
  task?: string;
  span?: Span;
  readonly changes: PlannedChange[] = [];
  /** Changes that its values wait for, such as a password's generation. */
  readonly prepare: PlannedChange[] = [];
  readonly peerNeeds: PeerNeed[] = [];
  readonly warnings: Diagnostic[] = [];
  files: readonly ManagedFile[] = [];
  /** The role whose task it is, and what that task wants to know of the host. */
  owner?: Role;
  needs: readonly Query[] = [];
  /** The task, if it is one, and the handlers that it notifies. */
  taskId?: string;
  notifies: readonly Task[] = [];
  message?: Value;
  /** With `changed_when: false` its changes run, but are not reported. */
  changed: Maybe<boolean> = true;
  /** It rests on nothing unknown, so its changes can run as they are. */
  decided = true;
  /** Its condition is unknown. */
  conditional = false;
  /** Not even its changes can be told yet. */
  blocked = false;
  problem?: Problem;
  /** The steps before it must run even though it is sure to fail. */
  late = false;
  /** What its task registers. */
  result?: ValueMap;
  /** Its result may yet get any key, so nothing can be read from it. */
  open = false;
  /** It is one turn of a loop. */
  inLoop = false;
  /** Its task has `no_log`, or only `diff: false`. */
  hides?: "all" | "diff";
  /** Other hosts wait for what it leads to. */
  awaited = false;
  /** How many hosts may run its task at once. */
  throttle?: { readonly task: string; readonly limit: number };
  /** Its task is one that Ansible runs. */
  handed?: Action;
  /** The paths, and ids of tasks, whose files Ansible may write for it. */
  mayWrite: readonly string[] = [];
  /** Its task may write files on the controller. */
  onController = false;
  delegatedTo?: string;
  /** Undefined with no connection. */
  delegate?: Delegate;
  /** Set on a step whose result only the host can give: records the task's outcome, from its replies or its failure. */
  finish?: (walk: Walk, outcome: readonly Reply[] | Problem) => void;

  /** `uncertain`: some change before it may do more than was predicted. */
  constructor(public uncertain: boolean) {}

  /** The host must be looked at again before any later step runs. */
  get barrier(): boolean {
    return (
      this.finish !== undefined ||
      this.awaited ||
      (this.throttle !== undefined && this.changes.length > 0) ||
      this.changes.some((change) => change.opaque || change.on !== undefined)
    );
  }

  warn(code: string, message: string, hint?: string): void {
    this.warnings.push({ severity: "warning", code, message, hint, span: this.span });
  }
}

export const HIDDEN = "(hidden by no_log)";
