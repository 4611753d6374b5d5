import { Problem } from "../../common/diagnostic.js";
import { isMap, UNKNOWN, type ValueMap } from "../../common/value.js";
import type { TaskWork, WorkOf } from "../agenda.js";
import { peerKey } from "../input.js";
import type { Planner } from "../planner.js";
import { scopeOf } from "./loop-items.js";
import { NOT_THIS_TIME, retainUnreached } from "./retain.js";
import { describeTask } from "./task.js";

/** What starts a `PeerNeed`'s name when it asks for the outcome of a task with `run_once`. */
export const ONCE = "\0once ";

function share(key: string, outcome: ValueMap | Problem | null, { state }: Planner): void {
  state.update({ shared: new Map(state.flow.shared).set(key, outcome) });
}

/**
 * Plans `run_once`. The first host of the batch that comes to the task runs it. Each other host waits for that, and
 * takes the variables that it set. False if the task is to be planned as any other.
 */
export function runOnce(work: TaskWork, planner: Planner): boolean {
  const { task } = work;
  const { run, play, step, state } = planner;
  const { host, batchHosts, peerAnswers } = planner.input;
  // Each host has to load a file of variables for itself.
  if (!task.settings.has("run_once") || task.include?.of === "vars" || !play) return false;
  if (work.turn || work.attempt || work.leading || work.passive) return false;
  const scope = scopeOf(work, planner);
  if (planner.flag(task, "run_once", scope) !== true) return false;
  describeTask(work, scope, planner);
  const batch = batchHosts?.batch ?? run.selection.hostsOf(play);
  const earlier = batch.slice(0, batch.indexOf(host.name));
  if (!peerAnswers) {
    state.agenda.next([{ ...work, leading: true, unsure: work.unsure || earlier.length > 0 }]);
    return true;
  }

  // The same task may come again, from an include or in a later play.
  const stem = `${ONCE}${run.project.plays.indexOf(play)} ${task.id} `;
  const key = stem + [...state.flow.shared.keys()].filter((each) => each.startsWith(stem)).length;
  for (const other of earlier) {
    const [asked, answer] = [peerAnswers.has(peerKey(other, key)), peerAnswers.get(peerKey(other, key))];
    if (asked && answer === undefined) continue;
    share(key, null, planner);
    step.skip(`it runs once, on ${other}`);
    retainUnreached([task], work, NOT_THIS_TIME, planner);
    if (answer instanceof Problem) throw answer;
    if (!asked) step.waitForPeer({ host: other, name: key });
    const facts = isMap(answer) ? answer : Object.fromEntries(run.setBy(task).map((name) => [name, UNKNOWN]));
    for (const [name, value] of Object.entries(facts)) state.variables.set(name, value, "result");
    return true;
  }

  share(key, new Problem("run-once", `this task has run_once, and did not succeed on ${host.name}`), planner);
  state.agenda.next([
    { ...work, leading: true },
    { kind: "share", task, key, before: new Map(state.variables.facts) },
  ]);
  return true;
}

/** Offers the other hosts the variables that a task with `run_once` has just set on this one. */
export function shareOutcome({ task, key, before }: WorkOf<"share">, planner: Planner): void {
  const { run, play, state, step } = planner;
  const { batchHosts } = planner.input;
  const set = [...state.variables.facts].filter(
    ([name, value]) => before.get(name) !== value || run.setBy(task).includes(name),
  );
  share(key, Object.fromEntries(set), planner);
  step.describe({ awaited: (batchHosts?.batch ?? (play && run.selection.hostsOf(play)) ?? []).length > 1 });
}
