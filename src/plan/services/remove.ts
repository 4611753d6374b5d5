import { isRunning } from "../../host/probes/units.js";
import { describeManaged, managedNeeds } from "../../modules/support/managed.js";
import type { Planner } from "../planner.js";
import { inRemovalOrder, planEarlyRemovals, planRemovals, type Verdict } from "../resources/removal.js";
import type { StoredResource } from "../resources/resource.js";
import { REMOVAL } from "../step.js";
import { pullImages } from "./images.js";
import { stateOf } from "./operations.js";
import { ensureResource } from "./record-change.js";

/** The resources that are still on the host, and that no other stack manages. */
function stillOurs(resources: readonly StoredResource[], { view, input, step }: Planner): StoredResource[] {
  view.ask(resources.flatMap(({ path }) => managedNeeds({ path })));
  return resources.filter(({ path }) => {
    if (!describeManaged(path, view)) return false;
    const other = input.stack?.otherOwner(path);
    if (other !== undefined)
      step.warn("shared", `${path} is no longer declared here, and stays because the stack ${other} manages it too`);
    return other === undefined;
  });
}

function remove(resources: readonly StoredResource[], planner: Planner): void {
  for (const { path } of inRemovalOrder(resources))
    ensureResource({ path, content: null }, planner.with({ removing: true }));
}

/**
 * Removes, before the run's first start, the units that no task can declare. A renamed unit has then given up its port
 * and its container's name by the time that its successor starts.
 */
export function retireUnits(planner: Planner): void {
  const { resources } = planner.state;
  const { stack, removal } = planner.input;
  if (!stack || !removal || resources.retired) return;
  remove(stillOurs(planEarlyRemovals(resources, [...stack.resources.values()], removal), planner), planner);
  resources.markRetired();
}

/** Removes, after the host's last task, the rest of what is no longer declared, and lists the orphans. */
export function removeUndeclared(planner: Planner): void {
  const { input, state, step } = planner;
  step.describe({ task: REMOVAL });
  if (!input.stack || !input.removal) return;
  const planned = planRemovals(state.resources, [...input.stack.resources.values()], input.removal);
  const leaving = planned.filter(({ action }) => action === "remove" || action === "orphan");
  const ours = new Set(
    stillOurs(
      leaving.map(({ resource }) => resource),
      planner,
    ),
  );
  const verdicts = planned.map(
    (each): Verdict => (each.action === "keep" || ours.has(each.resource) ? each : { ...each, action: "release" }),
  );

  const gone = verdicts.filter(({ action }) => action === "remove").map(({ resource }) => resource);
  // A successor whose image cannot be had must not cost us its predecessor.
  const due = gone.length > 0 ? [...state.services.desired].filter(([, desired]) => desired.due) : [];
  pullImages(
    due.map(([unit]) => unit).filter((unit) => !isRunning(stateOf(unit, planner))),
    planner,
  );
  remove(gone, planner);
  state.resources.close(verdicts);

  const warn = (doubted: boolean, text: string): void => {
    const orphans = verdicts.filter(({ action, doubt }) => action === "orphan" && (doubt !== undefined) === doubted);
    const paths = orphans.map(({ resource }) => resource.path).join(", ");
    if (orphans.length > 0) step.warn("orphans", `${text}: ${paths}`, { hint: "--prune removes them" });
  };
  warn(false, "no task produces these any more");
  warn(true, "no task produced these in this run, but a task that was skipped may still want them");
}
