import { isRunning } from "../../host/probes/units.js";
import { describeManaged, managedNeeds } from "../../modules/support/managed.js";
import type { Planner } from "../planner.js";
import { aliasAmong } from "../resources/aliases.js";
import { inRemovalOrder, planEarlyRemovals, planRemovals, type Verdict } from "../resources/removal.js";
import { REMOVAL } from "../step.js";
import { pullImages } from "./images.js";
import { stateOf } from "./operations.js";
import { ensureResource } from "./record-change.js";

/** Holds verdicts against the host. A resource may be gone, declared under another spelling, another stack's or another checkout's. */
function confirm(planned: readonly Verdict[], { view, input, step, state }: Planner): Verdict[] {
  const { declared, retained } = state.resources;
  const open = planned.filter(({ action }) => action !== "keep");
  if (open.length === 0) return [...planned];
  view.ask(open.flatMap(({ resource: { path } }) => managedNeeds({ path })));
  const written = [...declared.values()].flatMap(({ path, content }) => (content === null ? [] : path));
  const wanted = retained.flatMap((each) => (each.by === "path" && each.certain ? each.path : []));
  return planned.map((verdict): Verdict => {
    const { resource, action } = verdict;
    const { path, from } = resource;
    if (action === "keep") return verdict;
    const alias = aliasAmong(path, written, view);
    if (action === "release" || alias !== undefined || !describeManaged(path, view))
      return { ...verdict, action: "release", alias };
    if (aliasAmong(path, wanted, view) !== undefined) return { ...verdict, action: "keep" };
    const owners = input.stack?.otherOwners() ?? new Map<string, string>();
    const other = owners.get(path) ?? owners.get(aliasAmong(path, owners.keys(), view) ?? "");
    if (other !== undefined) {
      step.warn("shared", `${path} is no longer declared here, and stays because the stack ${other} manages it too`);
      return { ...verdict, action: "release" };
    }
    const query = from && !input.removal?.prune ? input.removal?.mayNotKnow?.(from) : undefined;
    const foreign = query && view.see(query);
    return foreign ? { ...verdict, action: "orphan", foreign } : verdict;
  });
}

function remove(verdicts: readonly Verdict[], planner: Planner): void {
  const resources = verdicts.filter(({ action }) => action === "remove").map(({ resource }) => resource);
  for (const { path, record } of inRemovalOrder(resources)) {
    ensureResource({ path, content: null }, planner.with({ removing: true }));
    // A file whose changes restart nothing restarts nothing when it goes.
    if (record?.on_change === "none")
      planner.state.resources.declare([{ path, content: null, onChange: "none" }], undefined);
  }
}

/**
 * Removes, before the run's first start, the units that no task can declare. A renamed unit has then given up its port
 * and its container's name by the time that its successor starts.
 */
export function retireUnits(planner: Planner): void {
  const { resources } = planner.state;
  const { stack, removal } = planner.input;
  if (!stack || !removal || resources.retired) return;
  remove(confirm(planEarlyRemovals(resources, [...stack.resources.values()], removal), planner), planner);
  resources.markRetired();
}

/** Removes, after the host's last task, the rest of what is no longer declared, and lists the orphans. */
export function removeUndeclared(planner: Planner): void {
  const { input, state, step } = planner;
  step.describe({ task: REMOVAL });
  if (!input.stack || !input.removal) return;
  const verdicts = confirm(planRemovals(state.resources, [...input.stack.resources.values()], input.removal), planner);
  // A successor whose image cannot be had must not cost us its predecessor.
  const due = verdicts.some(({ action }) => action === "remove")
    ? [...state.services.desired].filter(([, desired]) => desired.due)
    : [];
  pullImages(
    due.map(([unit]) => unit).filter((unit) => !isRunning(stateOf(unit, planner))),
    planner,
  );
  remove(verdicts, planner);
  state.resources.close(verdicts);

  const orphans = verdicts.filter(({ action }) => action === "orphan");
  for (const why of new Set(orphans.map(whyOrphan))) {
    const these = orphans.filter((each) => whyOrphan(each) === why);
    const hint = these[0]?.foreign
      ? "bring this checkout up to date, or give each project its own tsdeploy_stack; --prune removes them"
      : "--prune removes them";
    step.warn("orphans", `${why}: ${these.map(({ resource }) => resource.path).join(", ")}`, { hint });
  }
}

/** Removes the stack's units, env files and secrets. Its other files may be all that is left of some data, and stay. */
export function removeStack(planner: Planner): void {
  const { input, state, step } = planner;
  step.describe({ task: "Destroy the stack" });
  const planned = [...(input.stack?.resources.values() ?? [])].map((resource): Verdict => {
    const goes = resource.type !== "file" || (resource.declared && resource.origin === "created");
    return { resource, action: goes ? "remove" : "keep" };
  });
  const verdicts = confirm(planned, planner);
  remove(verdicts, planner);
  state.resources.close(verdicts);
}

function whyOrphan({ foreign, doubt, resource }: Verdict): string {
  if (foreign) return `no task produces these, but they stay because ${foreign}`;
  if (doubt) return "no task produced these in this run, but a task that was skipped may still want them";
  return `no task produces these any more${resource.origin === "adopted" ? ", but they were there before this stack" : ""}`;
}
