import type { Prediction, Query } from "../host/probe.js";

/** What the changes that are planned, but have not run, will have done. */
export class Predictions {
  private readonly exact = new Map<string, Prediction>();
  private readonly subtrees: Prediction[] = [];
  private readonly adjustments: Prediction[] = [];

  get empty(): boolean {
    return this.exact.size === 0;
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

  /** The predictions for any key of this query's probe, by key. */
  of<T>({ probe }: Query<T>): Map<string, T> {
    return new Map(
      [...this.exact.values()]
        .filter(({ query }) => query.probe === probe)
        .map(({ query, value }) => [query.key, value as T]),
    );
  }
}
