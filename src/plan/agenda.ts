import type { Problem } from "../common/diagnostic.js";
import { extend } from "../common/extend.js";
import type { Span } from "../common/source.js";
import type { Value, ValueMap } from "../common/value.js";
import type { Generation } from "../host/generations.js";
import type { Flush, Guarded, Meta, Role, Task, TaskEntry } from "../project/model.js";
import type { Dependency } from "../variables/dependency.js";
import type { Selection } from "../variables/selection.js";

/** Why a handler is due. */
export interface Notification {
  /** When the last task that notified it made its change, on the resource ledger's clock. */
  readonly at: number;
  readonly roles: ReadonlySet<Role | undefined>;
  /** Only tasks that may turn out unchanged have notified it. */
  readonly unsure: boolean;
}

/** What an include, a block or a handler passes down to all the work that it brings. */
export interface Enclosing {
  /** The tasks only look: a result is read from the host as it is, and changes are dropped. */
  readonly passive?: boolean;
  readonly notified?: Notification;
  /** The loop variables of the includes around the tasks. */
  readonly outer?: ValueMap;
  /** Whether the run comes to the tasks is not known yet. */
  readonly unsure?: boolean;
  /** What decided that the run comes to the tasks. */
  readonly dependsOn?: Dependency;
  /** What the loop variables were computed from. */
  readonly localsDependOn?: Dependency;
}

export function enclosingOf({ passive, notified, outer, unsure, dependsOn, localsDependOn }: Enclosing): Enclosing {
  return { passive, notified, outer, unsure, dependsOn, localsDependOn };
}

/** One turn of a loop. A list that is not known yet has one `unsure` turn. */
export interface Turn {
  readonly items: readonly Value[];
  readonly index: number;
  readonly unsure?: boolean;
}

export interface TaskWork extends Enclosing {
  readonly kind: "task";
  readonly task: Task;
  readonly turn?: Turn;
  /** How many tries have come before this one. */
  readonly attempt?: number;
  /** The task has `run_once`, and this is the host that runs it. */
  readonly leading?: boolean;
}

/** Work that stands for a task or a part of one. `meta: end_host` and a failure drop it. */
type TaskPart =
  | TaskWork
  | ({ readonly kind: "meta"; readonly meta: Meta } & Enclosing)
  | ({ readonly kind: "check requires" | "check role" | "export role"; readonly role: Role } & Enclosing)
  | ({ readonly kind: "begin block" } & Pick<Guarded, "rescue" | "always">)
  | ({ readonly kind: "end block" } & Pick<Guarded, "rescue" | "always"> & Enclosing)
  | { readonly kind: "end loop"; readonly task: Task; readonly listDependsOn: Dependency }
  | { readonly kind: "pause"; readonly seconds: number }
  | { readonly kind: "fail"; readonly problem: Problem }
  | { readonly kind: "share"; readonly task: Task; readonly key: string; readonly before: ReadonlyMap<string, Value> }
  | { readonly kind: "vars files" };

/** What a command asks for that is no play's. */
export type Errand =
  | ({ readonly kind: "order" } & Order)
  | { readonly kind: "rotate"; readonly name: string }
  | { readonly kind: "destroy" | "prune" };

/** What the commands `start`, `stop` and `restart` ask for. */
export interface Order {
  readonly action: "start" | "stop" | "restart";
  readonly unit: string;
}

/** A task's start of a container, or its reload of systemd, which waits behind later tasks that have nothing to do with it. */
export interface Postponed {
  readonly kind: "postponed";
  /** A reload has none. */
  readonly unit?: string;
  /** The places on the host that the start depends on, with their links resolved. */
  readonly inputs: readonly string[];
  /** The texts of its unit files. */
  readonly text: string;
  readonly about: { readonly task?: string; readonly taskId?: string; readonly role?: Role; readonly span?: Span };
  /** Another start comes next, and nothing else has to be looked at in between. */
  readonly followed?: boolean;
}

/** Work that a play does whichever of its tasks have run. */
type Housekeeping =
  | Flush
  | Errand
  | Postponed
  | { readonly kind: "handlers"; readonly roles?: ReadonlySet<Role>; readonly ran: readonly string[] }
  | { readonly kind: "services"; readonly roles?: ReadonlySet<Role> }
  | { readonly kind: "membership" | "retain occasional" | "pending restarts" | "remove" | "check units" | "exports" }
  | ({
      readonly kind: "restore links" | "restore files" | "restore originals" | "restore images" | "restore services";
    } & Restoration);

/** The return to a generation. `since` are the generations that are being left, oldest first. */
export interface Restoration {
  readonly target: Generation;
  readonly since: readonly Generation[];
}

/** One thing left to plan, which becomes one step. Some put more work in their own place, as a loop does its turns. */
export type Work = TaskPart | Housekeeping;

export type WorkOf<Kind extends Work["kind"]> = Work & { readonly kind: Kind };

const TASK_PARTS: Readonly<Record<TaskPart["kind"], true>> = {
  task: true,
  meta: true,
  "check requires": true,
  "check role": true,
  "export role": true,
  "begin block": true,
  "end block": true,
  "end loop": true,
  pause: true,
  fail: true,
  share: true,
  "vars files": true,
};

export function isTaskPart(work: Work | undefined): boolean {
  return work !== undefined && Object.hasOwn(TASK_PARTS, work.kind);
}

/** The work that is left for a host. It is plain data, so planning can resume from any copy of it. */
export class Agenda {
  /** The next work is last. */
  stack: Work[] = [];

  /** How many blocks have begun and not ended. */
  openBlocks = 0;

  take(): Work | undefined {
    const work = this.stack.pop();
    this.openBlocks -= work ? blockEdge(work) : 0;
    return work;
  }

  /** Puts work first, in the order given. */
  next(work: readonly Work[]): void {
    for (const each of work.toReversed()) {
      this.stack.push(each);
      this.openBlocks += blockEdge(each);
    }
  }

  /** Removes the work from position `from` of the stack on, and returns it in the order in which it would have run. */
  drop(from: number): Work[] {
    const dropped = this.stack.splice(from).reverse();
    for (const each of dropped) this.openBlocks -= blockEdge(each);
    return dropped;
  }

  /** The position of the end of the innermost block that has begun, or -1. A block that is yet to come does not count. */
  endOfOpenBlock(): number {
    let depth = 0;
    return this.stack.findLastIndex((work) => {
      depth += blockEdge(work);
      return depth > 0;
    });
  }
}

function blockEdge({ kind }: Work): number {
  return Number(kind === "end block") - Number(kind === "begin block");
}

/**
 * The work for a list of tasks. A task that the tags leave out still looks at the host if its role exports facts, since
 * a fact may come from its result. Tags do not apply to a handler's tasks.
 */
export function workFor(
  entries: readonly TaskEntry[],
  under: Enclosing,
  selection: Selection,
  begun: Set<Role> = new Set(),
): Work[] {
  const entering = (role: Role | undefined): Work[] => {
    if (under.passive || !role || (role.requires.length === 0 && !role.argumentSpec) || begun.has(role)) return [];
    begun.add(role);
    return [{ ...under, kind: "check requires", role }];
  };
  return entries.flatMap((entry): Work[] => {
    if (entry.kind === "flush") return under.passive ? [] : [entry];
    if (entry.kind === "block") {
      const { body, rescue, always } = entry;
      const edge = { ...under, rescue, always };
      return [
        { ...edge, kind: "begin block" },
        ...workFor(body, under, selection, begun),
        { ...edge, kind: "end block" },
      ];
    }
    const chosen = under.notified !== undefined || selection.includes(entry);
    if (entry.kind === "meta") return chosen ? [{ ...under, kind: "meta", meta: entry }] : [];
    if (chosen) return [...entering(entry.role), extend(under, { kind: "task", task: entry })];
    return entry.role?.exports.size ? [{ ...under, kind: "task", task: entry, passive: true }] : [];
  });
}
