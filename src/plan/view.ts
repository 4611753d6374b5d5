import type { Delegate } from "../apply/shared-host.js";
import type { Observations } from "../host/observations.js";
import type { Prediction, Query } from "../host/probe.js";

/** Thrown, cheaply, out of whatever needs an answer that the next round trip will bring. */
export const NOT_YET_SEEN: unique symbol = Symbol("not yet seen");

/** What the changes that are planned, but have not run, will have done. */
export class Predictions {
  constructor(
    private readonly exact = new Map<string, Prediction>(),
    private readonly subtrees: Prediction[] = [],
    private readonly adjustments: Prediction[] = [],
  ) {}

  clone(): Predictions {
    return new Predictions(new Map(this.exact), [...this.subtrees], [...this.adjustments]);
  }

  add(prediction: Prediction): void {
    if (prediction.below) {
      for (const id of this.exact.keys()) if (id.startsWith(`${prediction.query.id}/`)) this.exact.delete(id);
      this.subtrees.push(prediction);
    }
    if (prediction.inside) {
      for (const [id, each] of this.exact)
        if (id.startsWith(`${prediction.query.id}/`))
          this.exact.set(id, { ...each, value: prediction.inside(each.value) });
      this.adjustments.push(prediction);
    }
    this.exact.set(prediction.query.id, prediction);
  }

  /** What the host's own answer will be, once the changes to all that is inside a folder have run. */
  adjust({ id }: Query, observed: unknown): unknown {
    return this.adjustments.reduce(
      (value, { query, inside }) => (inside && id.startsWith(`${query.id}/`) ? inside(value) : value),
      observed,
    );
  }

  get({ id }: Query): Prediction | undefined {
    return this.exact.get(id) ?? this.subtrees.findLast(({ query }) => id.startsWith(`${query.id}/`));
  }

  of<T>({ probe }: Query<T>): Map<string, T> {
    return new Map(
      [...this.exact.values()]
        .filter(({ query }) => query.probe === probe)
        .map(({ query, value }) => [query.key, value as T]),
    );
  }

  concern({ probe }: Query): boolean {
    return [...this.exact.values()].some(({ query }) => query.probe === probe);
  }
}

/** A query to ask, of the host itself or of one that it delegates to. */
export interface Need extends Query {
  readonly delegate?: Delegate;
}

/** A host as one walk sees it: predictions over observations. It collects the queries that neither answers. */
export class View {
  /** An answer from before the host last changed will do. Otherwise it only guides the walk, and is asked for again. */
  recalls = false;

  constructor(
    /** Undefined when there is no connection, and so nothing is ever seen. */
    private readonly observations: Observations | undefined,
    readonly predictions: Predictions = new Predictions(),
    readonly needs = new Map<string, Need>(),
    private readonly delegate?: Delegate,
  ) {}

  get offline(): boolean {
    return this.observations === undefined;
  }

  /** A view whose predictions are thrown away afterwards. */
  scratch(): View {
    const view = new View(this.observations, this.predictions.clone(), this.needs, this.delegate);
    return Object.assign(view, { recalls: this.recalls });
  }

  has(query: Query): boolean {
    const { observations, predictions, recalls } = this;
    return Boolean(observations?.get(query) ?? predictions.get(query) ?? (recalls && observations?.recall(query)));
  }

  ask(queries: readonly Query[]): void {
    const { delegate } = this;
    for (const query of queries) {
      if (!this.observations || this.has(query)) continue;
      if (delegate) this.needs.set(`${delegate.remote.name}\0${delegate.sudo}\0${query.id}`, { ...query, delegate });
      else this.needs.set(query.id, query);
    }
  }

  see<T>(query: Query<T>): T {
    const predicted = this.predictions.get(query);
    if (predicted) return predicted.value as T;
    const current = this.observations?.get(query);
    if (!current) this.ask([query]);
    const answer = current ?? this.observations?.recall(query);
    if (!answer) throw NOT_YET_SEEN;
    if ("problem" in answer) throw answer.problem;
    return this.predictions.adjust(query, answer.value) as T;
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
