import { Diagnostics } from "../common/diagnostic.js";
import type { Included, Play, Task, TaskEntry } from "./model.js";

/** Every task that the entries may come to, in blocks and behind includes too. */
export function allTasks(entries: readonly TaskEntry[], seen: Set<string> = new Set()): Task[] {
  return writtenTasks(entries).flatMap((task) => {
    const inside = mayInclude(task, seen).flatMap(({ steps, roles }) => [
      ...steps,
      ...roles.flatMap((role) => role.handlers),
    ]);
    return [task, ...allTasks(inside, seen)];
  });
}

/** What an include may bring, leaving out what is in `seen`. A file with errors counts only if a host comes to it. */
export function mayInclude({ include }: Task, seen: Set<string> = new Set()): Included[] {
  return [...(include?.candidates() ?? [])].flatMap(([key, args]) => {
    if (seen.has(key)) return [];
    seen.add(key);
    return new Diagnostics().attempt(() => include?.open(args)) ?? [];
  });
}

const ofPlays = new WeakMap<Play, Task[]>();

/** Those of a play, and its handlers. */
export function tasksOf(play: Play): readonly Task[] {
  const tasks = ofPlays.get(play) ?? allTasks([...play.steps, ...play.handlers]);
  ofPlays.set(play, tasks);
  return tasks;
}

/** The tasks among the entries and in their blocks, without looking behind includes. */
export function writtenTasks(entries: readonly TaskEntry[]): Task[] {
  return entries.flatMap((entry) =>
    entry.kind === "block"
      ? writtenTasks([...entry.body, ...entry.rescue, ...entry.always])
      : entry.kind === "task"
        ? entry
        : [],
  );
}
