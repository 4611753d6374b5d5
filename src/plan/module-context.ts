import { join } from "node:path";
import { isJinja } from "../common/source.js";
import type { Value, ValueMap } from "../common/value.js";
import { sh } from "../formats/shell.js";
import type { HostContext, ManagedFile, TaskContext } from "../modules/module.js";
import { START_FOLDER } from "../project/arguments.js";
import type { Task } from "../project/model.js";
import { validator } from "../project/schema.js";
import { kindOf } from "../project/text-file.js";
import { isLocal } from "../variables/keywords.js";
import { templateVariables } from "../variables/lookups.js";
import type { Variables } from "../variables/variables.js";
import type { Walk } from "./planner.js";

export function taskContext(task: Task | undefined, user: string, scope: Variables, walk: Walk): TaskContext {
  const { files } = walk.run;
  return {
    user,
    scope,
    home: (name) => walk.home(name),
    expressions: (argument) => task?.action.expressions.get(argument) ?? [],
    find: (src, kind) => scope.findFile(src, kind),
    filesFolder: () => filesFolderOf(scope),
    tree: (path) => files.tree(path),
    environment: sh``,
    list: (path) => files.list(path),
    asAnsible: task !== undefined && isJinja(task.action.args.keySpan),
    render(path, locals = {}, settings = {}) {
      const template = files.template(path, settings);
      const { span } = template;
      const content = template.render(scope.with({ ...templateVariables(template, path, path, scope), ...locals }));
      return { content, origin: span, secret: span.source.secret };
    },
    read: (path) => ({ content: files.bytes(path), mode: files.mode(path), secret: files.isSealed(path) }),
  };
}

export function hostContext(task: TaskContext, files: readonly ManagedFile[], walk: Walk): HostContext {
  return {
    ...task,
    files,
    privileged: (walk.subject.shellUser ?? "root") === "root",
    ask: (...queries) => walk.view.ask(queries),
    uncertain: walk.progress.uncertain,
    see: (query) => walk.view.see(query),
    predicted: (query, anyKey) =>
      anyKey ? walk.view.predictions.concern(query) : walk.view.predictions.get(query) !== undefined,
    foreseen: (query) => walk.view.predictions.of(query),
    later() {
      walk.step.decided = false;
    },
    missing: (message, hint) => walk.missing(message, hint),
  };
}

/** For the engine's own use of the file helpers. There is no task, and so no template or `src`. */
export function choreContext(walk: Walk): HostContext {
  return hostContext(
    taskContext(undefined, walk.subject.shellUser ?? walk.subject.login, walk.scope(), walk),
    [],
    walk,
  );
}

/** A task's arguments, with `~` and `~USER` filled in at the start of each path. The task's own `user` has the first claim to `~`. */
export function withHomes(
  args: ValueMap,
  { action }: Pick<Task, "action">,
  { user, home }: TaskContext,
  walk: Walk,
): ValueMap {
  const { properties = {} } = validator(action.schema).schema;
  const { host, play, subject } = walk;
  // As in Ansible, a task starts in the login's home, or on the controller beside its playbook.
  const start = (): string =>
    (isLocal(host) && !walk.run.project.sandbox && play?.base.folders[0]) || home(subject.login);
  const fill = (value: Value): Value =>
    Array.isArray(value)
      ? value.map(fill)
      : typeof value === "string"
        ? value.replace(/^~([^/]*)/, (all, name: string) =>
            all === START_FOLDER ? start() : home(name || (typeof args.user === "string" ? args.user : user)),
          )
        : value;
  return Object.fromEntries(
    Object.entries(args).map(([key, value]) => [key, properties[key]?.hostPath ? fill(value) : value]),
  );
}

export function filesFolderOf({ folders }: Variables): string {
  const all = folders.map((each) => join(each, "files"));
  return all.find((each) => kindOf(each) === "folder") ?? all[0] ?? "files";
}
