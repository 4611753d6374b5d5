import type { Query } from "../host/probe.js";
import { managedNeeds } from "../modules/support/managed.js";
import { walkAll } from "../plan/advance.js";
import type { Walk } from "../plan/planner.js";
import { unitNeeds } from "../plan/services/objects.js";
import type { Progress } from "../plan/state.js";
import type { Step } from "../plan/step.js";
import type { Play } from "../project/model.js";
import type { HostRun } from "./host-run.js";

export interface Ahead {
  readonly steps: Step[];
  /** Where the steps lead. */
  readonly end: Progress;
}

/** After this many round trips for one batch, asking about all that is left is the cheaper way. */
const NARROW_PASSES = 3;

/** All that is left of the play, as far as it can be told. `plan` shows this, and `apply` runs it. */
export async function lookAhead(
  host: HostRun,
  play: Play | undefined,
  from: Progress,
  surveying = false,
): Promise<Ahead> {
  host.invalidateAfterDelegation();
  const { value: steps, walk } = await host.observe(walkAll, { play, from, surveying });
  return { steps, end: walk.progress };
}

/**
 * The same between two batches. Only what the next batch reads is asked for again. The steps beyond it
 * are planned from earlier answers, and are planned anew before they run.
 */
export async function lookAheadAgain(host: HostRun, play: Play | undefined): Promise<Ahead> {
  host.invalidateAfterDelegation();
  let passes = 0;
  const look = (walk: Walk): Step[] | undefined => {
    const near = walkAll(walk, (step) => step.barrier && passes < NARROW_PASSES);
    passes++;
    if (walk.view.needs.size > 0 || near.at(-1)?.problem) return near;
    walk.view.recalls = true;
    const far = walkAll(walk);
    // An old answer must be no reason to fail, nor to leave a Quadlet out of the generator's check.
    return far.some(({ problem, blocked }) => problem || blocked) ? undefined : [...near, ...far];
  };
  const { value: steps, walk } = await host.observe(look, { play });
  return steps ? { steps, end: walk.progress } : lookAhead(host, play, host.progress);
}

/** The queries of a rehearsal's steps that need no answer to be named, and that no condition can rule out. */
export function questionsOf(steps: readonly Step[]): Query[] {
  const queries = steps
    .filter(({ conditional, delegatedTo }) => !conditional && delegatedTo === undefined)
    .flatMap(({ needs, files }) => [...needs, ...files.flatMap((file) => [...managedNeeds(file), ...unitNeeds(file)])]);
  return [...new Map(queries.map((query) => [query.id, query])).values()];
}
