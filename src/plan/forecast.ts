import { isBlocked, type PlannedChange, type Step } from "./step.js";

function keyOf({ action, kind, id, on }: PlannedChange): string {
  return `${action}\0${kind}\0${id}\0${on}`;
}

/**
 * What a plan of the whole play has foreseen. A step that waited for a value was planned as if it changed all that it may,
 * so a batch that keeps within these changes can lead to no restart but those that are listed here.
 */
export class Forecast {
  /** The changes to services. */
  readonly operations: readonly PlannedChange[];
  private readonly changes: ReadonlySet<string>;

  private constructor(steps: readonly Step[]) {
    const changes = steps.flatMap((step) => step.changes);
    this.operations = changes.filter(({ kind }) => kind === "service");
    this.changes = new Set(changes.map(keyOf));
  }

  /** Undefined if the changes of some step could not be told. */
  static of(steps: readonly Step[]): Forecast | undefined {
    return steps.some((step) => isBlocked(step) || step.status === "failed") ? undefined : new Forecast(steps);
  }

  has(change: PlannedChange): boolean {
    return this.changes.has(keyOf(change));
  }
}
