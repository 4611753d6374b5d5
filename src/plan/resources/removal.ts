import { posix } from "node:path";
import { homeAround } from "../../formats/quadlet/names.js";
import type { Checkout } from "../../host/generations.js";
import type { Query } from "../../host/probe.js";
import type { Declarations, Retention, StoredResource } from "./resource.js";

export interface RemovalPolicy {
  /** Orphans are removed too. */
  readonly prune: boolean;
  /** All that the whole run may declare, as far as that can be told before it starts. */
  readonly possible: readonly Retention[];
  /** The ids of all the tasks that the host's plays have now. */
  readonly tasks: ReadonlySet<string>;
  /** Asks why this run's checkout may not know what another checkout declared. The answer is null if it does know. */
  mayNotKnow?(other: Checkout): Query<string | null>;
}

/** What becomes of a stored resource that the run has not declared. */
export interface Verdict {
  readonly resource: StoredResource;
  /** With `release`, the resource stays on the host and is no longer the stack's. */
  readonly action: "keep" | "orphan" | "remove" | "release";
  /** Why the resource may still be wanted: its task did not run, or may now go by another name. */
  readonly doubt?: "skipped" | "renamed";
  /** Why it is an orphan, where that is because another checkout declared it. */
  readonly foreign?: string;
  /** The path under which the run has declared the same file. */
  readonly alias?: string;
}

/** With no connection a home folder is only a guess, so a user's unit is also known by the rest of its path. */
export function withoutHome(path: string): string {
  return path.slice(homeAround(path).length);
}

function keyOf(retention: Retention): string {
  return retention.by === "path" ? retention.path : retention.by === "task" ? `task ${retention.task}` : "all";
}

/** A `dest` may turn out to be the folder that the file goes in. */
function isCovered({ path, task }: StoredResource, keys: ReadonlySet<string>): boolean {
  return ["all", path, posix.dirname(path), withoutHome(path), `task ${task}`].some((key) => keys.has(key));
}

/**
 * Decides about each stored resource that is not declared. It is removed only if the stack may remove it and no task
 * can still want it. Where that is in doubt it is an orphan, which `prune` removes.
 */
export function planRemovals(
  { declared, retained }: Declarations,
  stored: readonly StoredResource[],
  { prune, tasks }: Omit<RemovalPolicy, "possible">,
): Verdict[] {
  const undeclared = stored.filter(({ path }) => !declared.has(path));
  if (undeclared.length === 0) return [];
  const certain = new Set(retained.filter((each) => each.certain).map(keyOf));
  const doubted = new Set(retained.map(keyOf));
  // A task whose paths are unknown, and whose id no resource has, may be an old task under a new name.
  const recorded = new Set(stored.map(({ task }) => task));
  const mayBeRenamed = retained.some((each) => each.by === "task" && each.unnamed && !recorded.has(each.task));

  return undeclared.map((resource): Verdict => {
    if (isCovered(resource, certain)) return { resource, action: "keep" };
    const renamed = mayBeRenamed && resource.declared && !tasks.has(resource.task);
    const doubt = isCovered(resource, doubted) ? "skipped" : renamed ? "renamed" : undefined;
    const created = resource.origin === "created";
    // A file that was there before the stack is left alone. A unit or a secret that was taken over needs `prune`.
    if (!created && !(resource.declared && resource.type !== "file"))
      return { resource, action: doubt ? "keep" : "release", doubt };
    return { resource, action: prune || (created && resource.declared && !doubt) ? "remove" : "orphan", doubt };
  });
}

/** The units that no task of any play can declare. They can go before the run's last task has been planned. */
export function planEarlyRemovals(
  { declared, retained }: Declarations,
  stored: readonly StoredResource[],
  policy: RemovalPolicy,
): Verdict[] {
  return planRemovals({ declared, retained: [...retained, ...policy.possible] }, stored, policy).filter(
    ({ resource, action, doubt }) => action === "remove" && !doubt && resource.type === "unit",
  );
}

/** A container goes after the timer that starts it, and before the pod, network or volume that it uses. */
export function inRemovalOrder(resources: readonly StoredResource[]): StoredResource[] {
  const rank = ({ path }: StoredResource): number =>
    /\.(timer|socket|path)$/.test(path) ? 0 : /\.(container|kube|service)$/.test(path) ? 1 : 2;
  return resources.toSorted((a, b) => rank(a) - rank(b));
}
