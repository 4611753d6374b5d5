import { Problem } from "../../common/diagnostic.js";
import { isMap, UNKNOWN } from "../../common/value.js";
import { flag } from "../../variables/keywords.js";
import { setBy } from "../../variables/run-context.js";
import { peerKey, type Walk } from "../planner.js";
import type { TaskWork } from "../state.js";
import { localsOf } from "./loop.js";
import { spareAll } from "./retain.js";
import { label } from "./task.js";

/** What starts a `PeerNeed`'s name when it asks for the outcome of a task with `run_once`. */
export const ONCE = "\0once ";

/**
 * The first host of the batch that comes to the task runs it. Each other host waits for that, and takes the
 * variables that it set. False if the task has no `run_once`.
 */
export function runOnce(work: TaskWork, walk: Walk): boolean {
  const { task } = work;
  const { step, progress, subject, run, play, host } = walk;
  // Variables from a file are each host's to load.
  if (
    !task.settings.has("run_once") ||
    task.include?.of === "vars" ||
    work.turn ||
    work.attempt ||
    work.leading ||
    work.passive ||
    !play
  )
    return false;
  if (flag(task, "run_once", walk.scope(task, localsOf(work)), step) !== true) return false;
  [step.task, step.role, step.span] = [
    label(work, walk.scope(task, localsOf(work))),
    task.role?.name,
    task.action.args.keySpan,
  ];
  const batch = subject.batchHosts?.batch ?? run.selection.hostsOf(play);
  const earlier = batch.slice(0, batch.indexOf(host.name));
  if (!subject.peerAnswers) {
    progress.next([{ ...work, leading: true, unsure: work.unsure || earlier.length > 0 }]);
    return true;
  }

  // The same task may come again, from an include or in a later play.
  const stem = `${ONCE}${run.project.plays.indexOf(play)} ${task.id} `;
  const name = stem + [...progress.shared.keys()].filter((each) => each.startsWith(stem)).length;
  for (const other of earlier) {
    const answer = subject.peerAnswers.get(peerKey(other, name));
    const asked = subject.peerAnswers.has(peerKey(other, name));
    if (asked && answer === undefined) continue;
    progress.shared.set(name, null);
    spareAll([task], walk);
    if (answer instanceof Problem) throw answer;
    if (!asked) step.peerNeeds.push({ host: other, name });
    const facts = isMap(answer) ? answer : Object.fromEntries(setBy(task).map((key) => [key, UNKNOWN]));
    for (const [key, value] of Object.entries(facts)) {
      progress.facts.set(key, value);
      progress.results.add(key);
    }
    return true;
  }

  progress.shared.set(name, new Problem("run-once", `this task has run_once, and did not succeed on ${host.name}`));
  const before = new Map(progress.facts);
  const share = (later: Walk): void => {
    const set = [...later.progress.facts].filter(
      ([key, value]) => before.get(key) !== value || setBy(task).includes(key),
    );
    later.progress.shared.set(name, Object.fromEntries(set));
    later.step.awaited = batch.length > 1;
  };
  progress.next([
    { ...work, leading: true },
    { kind: "chore", ofTask: true, perform: share },
  ]);
  return true;
}
