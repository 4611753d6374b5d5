import { Problem } from "../common/diagnostic.js";
import { copyOf } from "../common/protected.js";
import type { Observations } from "../host/observations.js";
import type { Query } from "../host/probe.js";
import { Predictions } from "./predictions.js";

/** Thrown by whatever needs an answer that the next round trip will bring. It is no Error, since those are slow to make. */
export const NOT_YET_SEEN: unique symbol = Symbol("not yet seen");

export type Observed = Pick<Observations, "get" | "recall">;

/** A host that a task is delegated to, and whether its shell there is root's through sudo. */
export interface DelegateId {
  readonly host: string;
  readonly sudo: boolean;
}

/** A query that has no answer yet, for the host itself or for a delegate. */
export interface Need extends Query {
  readonly delegate?: DelegateId;
}

/** What one attempt gave. `value` counts only if there are no `needs`. Otherwise the caller fetches those, and tries again. */
export interface Attempt<T> {
  readonly needs: readonly Need[];
  readonly value?: T;
}

/** A host as the planner sees it: predictions over observations. It collects the queries that neither answers. */
export class View {
  constructor(
    /** Undefined when there is no connection. */
    private readonly observed: Observed | undefined,
    readonly predictions: Predictions = new Predictions(),
    /** An answer from before the host last changed will do. Otherwise it only guides the planner, and is asked for again. */
    readonly recalls = false,
    private readonly unanswered = new Map<string, Need>(),
    private readonly delegate?: DelegateId,
    /** What has been asked of the host itself since `takeAsked`, whether or not it had an answer. */
    private readonly asked: Query[] = [],
  ) {}

  get offline(): boolean {
    return this.observed === undefined;
  }

  /** Every query so far has had an answer. */
  get complete(): boolean {
    return this.unanswered.size === 0;
  }

  get needs(): Need[] {
    return [...this.unanswered.values()];
  }

  /** A view whose predictions are thrown away afterwards. */
  scratch(): View {
    return new View(this.observed, copyOf(this.predictions), this.recalls, this.unanswered, this.delegate, this.asked);
  }

  /** A view of another host, whose needs join this one's. */
  at(delegate: DelegateId, observed: Observed | undefined, predictions: Predictions): View {
    return new View(observed, predictions, false, this.unanswered, delegate);
  }

  takeAsked(): Query[] {
    return this.asked.splice(0);
  }

  has(query: Query): boolean {
    const { observed, predictions, recalls } = this;
    return Boolean(observed?.get(query) ?? predictions.get(query) ?? (recalls && observed?.recall(query)));
  }

  /** Has several queries answered in one round trip, before `see` comes to each. */
  ask(queries: readonly Query[]): void {
    for (const query of this.observed ? queries : []) {
      this.asked.push(query);
      if (!this.has(query)) this.need(query);
    }
  }

  /** Adds a query to the needs, even with no connection. */
  need(query: Query): void {
    const { delegate } = this;
    if (delegate) this.unanswered.set(`${delegate.host}\0${delegate.sudo}\0${query.id}`, { ...query, delegate });
    else this.unanswered.set(query.id, query);
  }

  see<T>(query: Query<T>): T {
    if (this.observed) this.asked.push(query);
    const predicted = this.predictions.get(query);
    if (predicted) return predicted.value as T;
    const current = this.observed?.get(query);
    if (!current) this.ask([query]);
    const answer = current ?? this.observed?.recall(query);
    if (!answer) throw NOT_YET_SEEN;
    if ("problem" in answer) throw answer.problem;
    return this.predictions.adjust(query, answer.value) as T;
  }

  seeAll<T>(queries: readonly Query<T>[]): T[] {
    this.ask(queries);
    return queries.map((query) => this.see(query));
  }

  /** Like `see`, with undefined for an answer that is not there yet. */
  peek<T>(query: Query<T>): T | undefined {
    try {
      return this.see(query);
    } catch (error) {
      if (error === NOT_YET_SEEN) return undefined;
      throw error;
    }
  }

  /** Runs something that reads this view. While answers are lacking, its errors prove nothing and are dropped. */
  attempt<T>(read: () => T): Attempt<T> {
    try {
      const value = read();
      return { value, needs: this.needs };
    } catch (error) {
      if (this.complete || (error !== NOT_YET_SEEN && !(error instanceof Problem))) throw error;
      return { needs: this.needs };
    }
  }
}
