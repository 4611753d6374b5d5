import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { hasUnknown, toText } from "../../common/value.js";
import type { Task } from "../../project/model.js";
import { isAmong } from "../../project/model.js";
import type { Scope } from "../../template/scope.js";
import { evaluate } from "../../template/template.js";
import type { Walk } from "../planner.js";
import type { Work } from "../state.js";

/** The play's own, after those of the roles that it has included so far. */
export function handlersIn({ play, progress }: Walk): readonly Task[] {
  const own = play?.handlers ?? [];
  return progress.entered.length === 0 ? own : [...progress.entered.flatMap(({ handlers }) => handlers), ...own];
}

function nameOf(handler: Task, walk: Walk): string {
  const { value } = handler.name;
  return typeof value === "string" ? value : toText(evaluate(value, walk.scope(handler, handler.bound)));
}

/** The handlers that a task's `notify` names. One that does not exist is an error even when nothing changed. */
export function handlersOf(task: Task, scope: Scope, walk: Walk): Task[] {
  const handlers = handlersIn(walk);
  return (task.settings.get("notify")?.items() ?? []).flatMap(({ value, span }) => {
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
        // An include that cannot be told yet may bring it.
        if (found.length > 0 || walk.loaded.anything) return found;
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

/** A role that is included in a loop has its handlers once for each turn. Those that would do the same are one. */
function signature(handler: Task, walk: Walk): string {
  if (!handler.bound) return String(handlersIn(walk).indexOf(handler) - handlersIn(walk).length);
  const args = new Diagnostics().attempt(() => evaluate(handler.action.args.value, walk.scope(handler, handler.bound)));
  return `${handler.id} ${toText(args === undefined || handler.include ? handler.bound : args)}`;
}

/** Handlers run in the order in which they are defined, each at most once in a flush. */
export function nextHandler(work: Extract<Work, { kind: "handlers" }>, walk: Walk): void {
  const { roles, ran } = work;
  const { progress } = walk;
  if (progress.notified.size === 0) return;
  const task = handlersIn(walk).find((handler) => {
    const by = progress.notified.get(handler)?.roles;
    return by && !ran.includes(signature(handler, walk)) && (!roles || [...by].some((role) => isAmong(role, roles)));
  });
  if (!task) return;
  const own = signature(task, walk);
  progress.next([
    { kind: "task", task, notified: progress.notified.get(task) },
    { ...work, ran: [...ran, own] },
  ]);
  for (const each of progress.notified.keys()) if (signature(each, walk) === own) progress.notified.delete(each);
}
