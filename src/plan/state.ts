import type { Problem } from "../common/diagnostic.js";
import type { Value, ValueMap } from "../common/value.js";
import type { Flush, Guarded, LoadedRole, Meta, Role, Task } from "../project/model.js";
import type { LoadedVariables } from "../variables/variables.js";
import type { Walk } from "./planner.js";
import { Ledger } from "./resources/ledger.js";
import type { GroupChange } from "./tasks/regroup.js";
import { Predictions } from "./view.js";

export interface Notification {
  /** When, on the ledger's clock, the last task that notified made its change. */
  readonly at: number;
  readonly roles: ReadonlySet<Role | undefined>;
  /** Only tasks that may turn out unchanged have notified. */
  readonly unsure: boolean;
}

/** What holds for all the tasks that one include, block or handler brings. */
export interface Circumstances {
  /** They only look: a result is had from the host as it is, and changes are dropped. */
  readonly passive?: boolean;
  /** For a handler. */
  readonly notified?: Notification;
  /** The loop variables of the includes around them. */
  readonly outer?: ValueMap;
  /** Whether the run comes to them is unknown. */
  readonly unsure?: boolean;
}

export interface TaskWork extends Circumstances {
  readonly kind: "task";
  readonly task: Task;
  /** For one turn of a loop. */
  readonly turn?: { readonly items: readonly Value[]; readonly index: number; readonly unsure?: boolean };
  /** How many tries have come before. */
  readonly attempt?: number;
  /** It has `run_once`, and this is the host that runs it. */
  readonly leading?: boolean;
}

export function circumstancesOf({ passive, notified, outer, unsure }: Circumstances): Circumstances {
  return { passive, notified, outer, unsure };
}

/** A role that an include has brought into the play. */
export interface Entered extends Pick<LoadedRole, "role" | "handlers" | "checks"> {
  readonly outer?: ValueMap;
}

/** One thing left to do. Some put more in their own place, as a loop does its turns. */
export type Work =
  | TaskWork
  | Flush
  | ({ readonly kind: "requires"; readonly role: Role } & Circumstances)
  | { readonly kind: "end loop"; readonly task: Task }
  | ({ readonly kind: "end block" } & Pick<Guarded, "rescue" | "always"> & Circumstances)
  | ({ readonly kind: "meta"; readonly meta: Meta } & Circumstances)
  | { readonly kind: "handlers"; readonly roles?: ReadonlySet<Role>; readonly ran: readonly string[] }
  | { readonly kind: "services"; readonly roles?: ReadonlySet<Role> }
  | { readonly kind: "exports" }
  /** Work of the engine's own, which no task stands for. */
  | {
      readonly kind: "chore";
      readonly name?: string /** It is part of a task, and goes if that does. */;
      readonly ofTask?: boolean;
      perform(walk: Walk): void;
    };

/** Where a host's run stands. A look ahead works on a clone, and leaves the real one as it was. */
export class Progress {
  /** The next is last. */
  agenda: Work[] = [];
  /** From `register` and `set_fact`. */
  facts = new Map<string, Value>();
  /** The names among those that hold what a task found on the host. */
  results = new Set<string>();
  /** Each fact, or why it has no value. */
  exported = new Map<string, Value | Problem>();
  notified = new Map<Task, Notification>();
  loopResults: Value[] = [];
  /** The first failure of the loop that is under way, where a block waits for the loop to end. */
  loopFailure: Problem | undefined;
  /** A block has caught a failure, so what follows must run even if a later failure is certain. */
  caught = false;
  loaded: LoadedVariables = {};
  /** What this play's `add_host` and `group_by` have asked for. */
  joining: readonly GroupChange[] = [];
  entered: readonly Entered[] = [];
  /** The roles that `meta: end_host` cut short. */
  cut: ReadonlySet<Role | undefined> = new Set();
  /** What each task with `run_once` that this host has come to gives the others. Null where another host ran it. */
  shared = new Map<string, ValueMap | Problem | null>();
  /** The predictions for the hosts that tasks are delegated to. */
  delegated = new Map<string, Predictions>();
  ledger = new Ledger();
  predictions = new Predictions();
  /** A change that has not run may do anything, so what is missing now may not be by then. */
  uncertain = false;

  clone(): Progress {
    return Object.assign(new Progress(), this, {
      agenda: [...this.agenda],
      facts: new Map(this.facts),
      results: new Set(this.results),
      exported: new Map(this.exported),
      notified: new Map(this.notified),
      loopResults: [...this.loopResults],
      shared: new Map(this.shared),
      delegated: new Map([...this.delegated].map(([host, predictions]) => [host, predictions.clone()])),
      ledger: this.ledger.clone(),
      predictions: this.predictions.clone(),
    });
  }

  /** Forgets what lasts for one play. */
  beginPlay(): void {
    const { included, anything, hostFacts, inventory } = this.loaded;
    this.loaded = { included, anything, hostFacts, inventory };
    [this.entered, this.joining, this.cut, this.caught] = [[], [], new Set(), false];
    this.ledger.beginPlay();
  }

  /** Puts work first, in the order given. */
  next(work: readonly Work[]): void {
    for (const each of work.toReversed()) this.agenda.push(each);
  }

  /** The planned changes have run, so the host itself can be asked again. */
  caughtUp(): void {
    this.predictions = new Predictions();
    this.delegated = new Map();
    this.uncertain = false;
  }
}
