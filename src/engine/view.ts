import type { Observations } from "../host/observations.js";
import type { Prediction, Query } from "../host/probe.js";

/** Thrown, cheaply, out of whatever needs an answer that the next round trip will bring. */
export const NOT_YET_SEEN: unique symbol = Symbol("not yet seen");

/** What the changes that are planned, but have not run, will have done. */
export class Predictions {
  constructor(
    private readonly exact = new Map<string, Prediction>(),
    private readonly subtrees: Prediction[] = [],
  ) {}

  clone(): Predictions {
    return new Predictions(new Map(this.exact), [...this.subtrees]);
  }

  add(prediction: Prediction): void {
    if (prediction.below) {
      for (const id of this.exact.keys()) if (id.startsWith(`${prediction.query.id}/`)) this.exact.delete(id);
      this.subtrees.push(prediction);
    }
    this.exact.set(prediction.query.id, prediction);
  }

  get({ id }: Query): Prediction | undefined {
    return this.exact.get(id) ?? this.subtrees.findLast(({ query }) => id.startsWith(`${query.id}/`));
  }

  concern({ probe }: Query): boolean {
    return [...this.exact.values()].some(({ query }) => query.probe === probe);
  }
}

/** A host as one walk sees it: predictions over observations. It collects the queries that neither answers. */
export class View {
  constructor(
    /** Undefined when there is no connection, and so nothing is ever seen. */
    private readonly observations: Observations | undefined,
    readonly predictions: Predictions = new Predictions(),
    readonly needs = new Map<string, Query>(),
  ) {}

  get offline(): boolean {
    return this.observations === undefined;
  }

  /** A view whose predictions are thrown away afterwards. */
  scratch(): View {
    return new View(this.observations, this.predictions.clone(), this.needs);
  }

  ask(queries: readonly Query[]): void {
    for (const query of queries) {
      if (this.observations && !this.observations.get(query) && !this.predictions.get(query))
        this.needs.set(query.id, query);
    }
  }

  see<T>(query: Query<T>): T {
    const answer = this.predictions.get(query) ?? this.observations?.get(query);
    if (!answer) {
      this.ask([query]);
      throw NOT_YET_SEEN;
    }
    if ("problem" in answer) throw answer.problem;
    return answer.value as T;
  }

  /** The same, with undefined in place of the throw. */
  peek<T>(query: Query<T>): T | undefined {
    try {
      return this.see(query);
    } catch (error) {
      if (error === NOT_YET_SEEN) return undefined;
      throw error;
    }
  }
}
