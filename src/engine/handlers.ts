import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Task } from "../project/model.js";
import type { Scope } from "../template/scope.js";
import { evaluate } from "../template/template.js";
import { hasUnknown, toText } from "../template/value.js";
import type { Work } from "./progress.js";
import type { Walk } from "./walk.js";

function nameOf(handler: Task, walk: Walk): string {
  const { value } = handler.name;
  return typeof value === "string" ? value : toText(evaluate(value, walk.scope(handler)));
}

/** The handlers that a task's `notify` names. One that does not exist is an error even when nothing changed. */
export function handlersOf(task: Task, scope: Scope, walk: Walk): Task[] {
  const handlers = walk.play?.handlers ?? [];
  return task.notify.flatMap(({ value, span }) => {
    const names = evaluate(value, scope);
    if (hasUnknown(names)) {
      walk.step.decided = false;
      return [];
    }
    return [names]
      .flat()
      .map(toText)
      .flatMap((name) => {
        const named = handlers.filter((each) => {
          const own = nameOf(each, walk);
          return name === own || name === `${each.role?.name} : ${own}`;
        });
        // Where several share the name, the task's own role has the one that it means.
        const chosen = named.findLast((each) => each.role === task.role) ?? named.at(-1);
        const found = handlers.filter((each) => each === chosen || each.listen.includes(name));
        if (found.length > 0) return found;
        const known = handlers.flatMap((each) => [nameOf(each, walk), ...each.listen]);
        throw new Problem("no-handler", `there is no handler "${name}"`, { span, hint: suggest(name, known) });
      });
  });
}

export function notify(handlers: readonly Task[], by: Task, unsure: boolean, { progress, step }: Walk): void {
  step.notifies = handlers;
  for (const handler of handlers) {
    const earlier = progress.notified.get(handler);
    progress.notified.set(handler, {
      at: progress.ledger.clock,
      roles: new Set([...(earlier?.roles ?? []), by.role]),
      unsure: unsure && (earlier?.unsure ?? true),
    });
  }
}

/** Handlers run in the order in which they are defined, each at most once in a flush. */
export function nextHandler(work: Extract<Work, { kind: "handlers" }>, { play, progress }: Walk): void {
  const { roles, ran } = work;
  if (progress.notified.size === 0) return;
  const task = play?.handlers.find((handler) => {
    const by = progress.notified.get(handler)?.roles;
    return by && !ran.includes(handler) && (!roles || [...roles].some((role) => by.has(role)));
  });
  if (!task) return;
  progress.next([
    { kind: "task", task, notified: progress.notified.get(task) },
    { ...work, ran: [...ran, task] },
  ]);
  progress.notified.delete(task);
}
