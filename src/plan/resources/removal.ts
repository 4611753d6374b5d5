import { posix } from "node:path";
import { homeAround, secretAt, unitSourceAt } from "../../formats/quadlet/names.js";
import { isRunning } from "../../host/probes/units.js";
import { describeManaged, ensureManaged, managedNeeds } from "../../modules/support/managed.js";
import { allTasks } from "../../project/all-tasks.js";
import { choreContext } from "../module-context.js";
import type { Walk } from "../planner.js";
import { pullImages } from "../services/images.js";
import { stateOf } from "../services/operations.js";
import { drive } from "../tasks/effects.js";
import { EVERYTHING, taskIds } from "../tasks/retain.js";
import type { OwnedFile } from "./stack-state.js";

/** A unit or secret that a task took over goes with that task. Any other file must have been ours from the start. */
function removable({ path, declared, created }: OwnedFile, prune: boolean): boolean {
  return declared ? created || (unitSourceAt(path) ?? secretAt(path)) !== undefined : created && prune;
}

/** The stack's files that nothing in this run has claimed so far. */
function unclaimed({ subject: { memory }, progress: { ledger, entered }, host, run }: Walk): OwnedFile[] {
  if (!memory?.policy.complete) return [];
  // A handler, or a task with the tag `never`, runs only now and then, and its files stay in between.
  const occasional = (memory.restoring ? [] : host.plays).flatMap(({ handlers, steps }) => [
    ...handlers,
    ...allTasks(steps).filter((task) => !run.selection.includes(task)),
  ]);
  const spared = new Set([
    ...ledger.spared,
    ...taskIds([...occasional, ...entered.flatMap(({ handlers }) => handlers)]),
  ]);
  return [...memory.files.values()].filter((file) => !ledger.files.has(file.path) && !covers(spared, file));
}

/** `keys` are paths and ids of tasks. A `dest` may turn out to be the folder that the file goes in. */
function covers(keys: ReadonlySet<string>, { path, task }: OwnedFile): boolean {
  return [EVERYTHING, path, posix.dirname(path), task, withoutHome(path)].some((key) => keys.has(key));
}

/** With no connection a home is only a guess, so a user's unit is also known by the rest of its path. */
export function withoutHome(path: string): string {
  return path.slice(homeAround(path).length);
}

/** Those that are still there, and that no other stack manages. */
function stillOurs(files: readonly OwnedFile[], walk: Walk): OwnedFile[] {
  walk.view.ask(files.flatMap(managedNeeds));
  return files.filter(({ path }) => {
    if (!describeManaged(path, walk.view)) return false;
    const other = walk.subject.memory?.otherOwner(path);
    if (other !== undefined)
      walk.step.warn(
        "shared",
        `${path} is no longer declared here, and stays because the stack ${other} manages it too`,
      );
    return other === undefined;
  });
}

function remove(files: readonly OwnedFile[], walk: Walk): void {
  if (files.length === 0) return;
  const context = choreContext(walk);
  // A container goes before the pod, network or volume that it uses.
  const order = ({ path }: OwnedFile): number =>
    /\.(timer|socket|path)$/.test(path) ? 0 : /\.(container|kube|service)$/.test(path) ? 1 : 2;
  walk.removing = true;
  try {
    for (const { path } of files.toSorted((a, b) => order(a) - order(b)))
      drive(ensureManaged({ path, content: null }, context), {}, walk);
  } finally {
    walk.removing = false;
  }
}

/**
 * Before the run's first start: removes the units that no task of any play can declare, so that
 * a renamed unit has given up its port and its container's name by the time its successor starts.
 */
export function retireUnits(walk: Walk): void {
  const { ledger } = walk.progress;
  const policy = walk.subject.memory?.policy;
  if (!policy || ledger.retired) return;
  const gone = unclaimed(walk).filter(
    (file) =>
      !covers(policy.possible, file) && unitSourceAt(file.path)?.dropIn === false && removable(file, policy.prune),
  );
  remove(stillOurs(gone, walk), walk);
  ledger.retired = true;
}

/** After the host's last task: removes the rest of what is no longer declared, and lists the orphans. */
export function removeUndeclared(walk: Walk): void {
  const prune = walk.subject.memory?.policy.prune === true;
  const left = stillOurs(
    unclaimed(walk).filter((file) => removable(file, true)),
    walk,
  );
  const orphans = left.filter((file) => !removable(file, prune)).map(({ path }) => path);
  const gone = left.filter((file) => removable(file, prune));
  // A successor whose image cannot be had must not cost us its predecessor.
  const due = [...walk.progress.ledger.wishes].filter(([, wish]) => wish.due).map(([unit]) => unit);
  if (gone.length > 0)
    pullImages(
      due.filter((unit) => !isRunning(stateOf(unit, walk))),
      walk,
    );
  remove(gone, walk);
  walk.progress.ledger.orphans = orphans;
  if (orphans.length > 0)
    walk.step.warn("orphans", `no task produces these any more: ${orphans.join(", ")}`, "--prune removes them");
}

/** The paths that stay in the stack's record though this run did not write them. */
export function carriedOver(walk: Walk): OwnedFile[] {
  const { memory } = walk.subject;
  const { files, orphans } = walk.progress.ledger;
  const dropped = new Set(unclaimed(walk).filter(({ path }) => !orphans.includes(path)));
  return [...(memory?.files.values() ?? [])].filter((file) => !files.has(file.path) && !dropped.has(file));
}
