import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { hasUnknown, toText } from "../../common/value.js";
import { isAmong, type Task } from "../../project/model.js";
import type { Scope } from "../../template/scope.js";
import { evaluate } from "../../template/template.js";
import type { WorkOf } from "../agenda.js";
import type { Planner } from "../planner.js";

/** The play's handlers, after those of the roles that it has included so far. */
function handlersIn({ play, state: { flow } }: Planner): readonly Task[] {
  const own = play?.handlers ?? [];
  return flow.entered.length === 0 ? own : [...flow.entered.flatMap(({ handlers }) => handlers), ...own];
}

function nameOf(handler: Task, planner: Planner): string {
  const { value } = handler.name;
  return typeof value === "string" ? value : toText(evaluate(value, planner.scope(handler, handler.bound)));
}

/** The handlers that a task's `notify` names. One that does not exist is an error even when nothing changed. */
export function handlersOf(task: Task, scope: Scope, planner: Planner): Task[] {
  const written = task.settings.get("notify");
  if (!written) return [];
  const handlers = handlersIn(planner);
  return written.items().flatMap(({ value, span }) => {
    const names = evaluate(value, scope);
    if (hasUnknown(names)) {
      planner.step.wait();
      return [];
    }
    return [names]
      .flat()
      .map(toText)
      .flatMap((name) => {
        const named = handlers.filter((each) => {
          const own = nameOf(each, planner);
          return name.endsWith(own) && (name === own || name === `${each.role?.name} : ${own}`);
        });
        // Where several share the name, the task's own role has the one that it means.
        const chosen = named.findLast((each) => each.role === task.role) ?? named.at(-1);
        const found = handlers.filter((each) => each === chosen || each.listen.includes(name));
        // An include that cannot be read yet may bring the handler.
        if (found.length > 0 || planner.state.variables.loaded.anything) return found;
        const known = handlers.flatMap((each) => [nameOf(each, planner), ...each.listen]);
        throw new Problem("no-handler", `there is no handler "${name}"`, { span, hint: suggest(name, known) });
      });
  });
}

export function notify(handlers: readonly Task[], by: Task, unsure: boolean, { state, step }: Planner): void {
  if (handlers.length === 0) return;
  step.describe({ notifies: handlers });
  const notified = new Map(state.flow.notified);
  for (const handler of handlers) {
    const earlier = notified.get(handler);
    const roles = new Set([...(earlier?.roles ?? []), by.role]);
    notified.set(handler, { at: state.resources.clock, roles, unsure: unsure && (earlier?.unsure ?? true) });
  }
  state.update({ notified });
}

/** Notifies the handlers that an earlier run had notified, and ended without running. */
export function notifyPendingHandlers(planner: Planner): void {
  const { state } = planner;
  const { stack } = planner.input;
  const due = handlersIn(planner).filter(({ id }) => stack?.pending?.handlers.includes(id));
  const earlier = due.map((handler) => [handler, { at: 0, roles: new Set([handler.role]), unsure: false }] as const);
  state.update({ notified: new Map([...earlier, ...state.flow.notified]) });
}

/** Tells handlers apart. A role that is included in a loop has its handlers once for each turn, and those that would do the same count as one. */
function signature(handler: Task, planner: Planner): string {
  if (!handler.bound) return String(handlersIn(planner).indexOf(handler) - handlersIn(planner).length);
  const args = new Diagnostics().attempt(() =>
    evaluate(handler.action.args.value, planner.scope(handler, handler.bound)),
  );
  return `${handler.id} ${toText(args === undefined || handler.include ? handler.bound : args)}`;
}

/** Puts the next notified handler on the agenda. Handlers run in the order of their definitions, each at most once in a flush. */
export function nextHandler(work: WorkOf<"handlers">, planner: Planner): void {
  const { roles, ran } = work;
  const { input, state } = planner;
  const { notified } = state.flow;
  // At the first boot no handler runs, since each service starts with its files in place.
  if (notified.size === 0 || input.image) return;
  const task = handlersIn(planner).find((handler) => {
    const by = notified.get(handler)?.roles;
    return by && !ran.includes(signature(handler, planner)) && (!roles || [...by].some((role) => isAmong(role, roles)));
  });
  if (!task) return;
  const own = signature(task, planner);
  state.agenda.next([
    { kind: "task", task, notified: notified.get(task), dependsOn: "result" },
    { ...work, ran: [...ran, own] },
  ]);
  state.update({ notified: new Map([...notified].filter(([each]) => signature(each, planner) !== own)) });
}
