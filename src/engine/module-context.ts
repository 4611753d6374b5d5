import type { HostContext, ManagedFile, TaskContext } from "../modules/module.js";
import type { Task } from "../project/model.js";
import type { Scope } from "../template/scope.js";
import type { Walk } from "./walk.js";

export function taskContext(task: Task | undefined, scope: Scope, { run: { files } }: Walk): TaskContext {
  return {
    scope,
    expressions: (argument) => task?.action.expressions.get(argument) ?? [],
    find: (src, kind) => files.find(src, kind, task?.role),
    list: (path) => files.list(path),
    render: (path) => ({ content: files.template(path).render(scope), origin: files.template(path).span }),
    read: (path) => ({ content: files.bytes(path), mode: files.mode(path) }),
  };
}

export function hostContext(task: TaskContext, user: string, files: readonly ManagedFile[], walk: Walk): HostContext {
  return {
    ...task,
    user,
    files,
    uncertain: walk.progress.uncertain,
    see: (query) => walk.view.see(query),
    predicted: (query, anyKey) =>
      anyKey ? walk.view.predictions.concern(query) : walk.view.predictions.get(query) !== undefined,
    missing: (message, hint) => walk.missing(message, hint),
  };
}

/** For the engine's own use of the file helpers. There is no task, and so no template or `src`. */
export function choreContext(walk: Walk): HostContext {
  return hostContext(
    taskContext(undefined, walk.scope(), walk),
    walk.subject.shellUser ?? walk.subject.login,
    [],
    walk,
  );
}
