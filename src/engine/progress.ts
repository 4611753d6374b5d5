import type { Problem } from "../common/diagnostic.js";
import type { Flush, Role, Task } from "../project/model.js";
import type { Value } from "../template/value.js";
import { Ledger } from "./services/ledger.js";
import { Predictions } from "./view.js";
import type { Walk } from "./walk.js";

export interface Notification {
  /** When, on the ledger's clock, the last task that notified made its change. */
  readonly at: number;
  readonly roles: ReadonlySet<Role | undefined>;
  /** Only tasks that may turn out unchanged have notified. */
  readonly unsure: boolean;
}

export interface TaskWork {
  readonly kind: "task";
  readonly task: Task;
  /** It only looks: its result is had from the host as it is, and its changes are dropped. */
  readonly passive?: boolean;
  /** For a handler. */
  readonly notified?: Notification;
  /** For one turn of a loop. */
  readonly turn?: { readonly item: Value; readonly index: number; readonly unsure?: boolean };
}

/** One thing left to do. Some put more in their own place, as a loop does its turns. */
export type Work =
  | TaskWork
  | Flush
  | { readonly kind: "requires"; readonly role: Role }
  | { readonly kind: "end loop"; readonly task: Task }
  | { readonly kind: "handlers"; readonly roles?: ReadonlySet<Role>; readonly ran: readonly Task[] }
  | { readonly kind: "services"; readonly roles?: ReadonlySet<Role> }
  | { readonly kind: "exports" }
  /** Work of the engine's own, which no task stands for. */
  | { readonly kind: "chore"; readonly name: string; perform(walk: Walk): void };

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
  ledger = new Ledger();
  predictions = new Predictions();
  /** A change that has not run may do anything, so what is missing now may not be by then. */
  uncertain = false;

  clone(): Progress {
    const copy = new Progress();
    copy.agenda = [...this.agenda];
    copy.facts = new Map(this.facts);
    copy.results = new Set(this.results);
    copy.exported = new Map(this.exported);
    copy.notified = new Map(this.notified);
    copy.loopResults = [...this.loopResults];
    copy.ledger = this.ledger.clone();
    copy.predictions = this.predictions.clone();
    copy.uncertain = this.uncertain;
    return copy;
  }

  /** Puts work first, in the order given. */
  next(work: readonly Work[]): void {
    for (const each of work.toReversed()) this.agenda.push(each);
  }

  /** The planned changes have run, so the host itself can be asked again. */
  caughtUp(): void {
    this.predictions = new Predictions();
    this.uncertain = false;
  }
}
