import { isJinja } from "../common/source.js";
import type { Value, ValueMap } from "../common/value.js";
import { sh } from "../formats/shell.js";
import { namedUser } from "../modules/conventions.js";
import type { ControllerContext, HostContext, ManagedFile, TaskContext } from "../modules/module.js";
import { START_FOLDER } from "../project/arguments.js";
import type { Action } from "../project/model.js";
import { validator } from "../project/schema.js";
import { filesFolderOf, templateVariables } from "../variables/lookups.js";
import { vetControllerPath } from "../variables/trust.js";
import type { Variables } from "../variables/variables.js";
import type { Planner } from "./planner.js";
import { isBelow } from "./resources/resource.js";

// What a module is given of the planner. `planner` is over the host that the task runs on.

export function taskContext(action: Action | undefined, user: string, scope: Variables, planner: Planner): TaskContext {
  const { files } = planner.run.controller;
  return {
    user,
    scope,
    privileged: (planner.input.shellUser ?? "root") === "root",
    home: (name) => planner.home(name),
    expressions: (argument) => action?.expressions.get(argument) ?? [],
    find: (src, kind) => scope.findFile(src, kind),
    filesFolder: () => filesFolderOf(scope),
    tree: (path) => files.tree(path),
    environment: sh``,
    list: (path) => files.list(path),
    asAnsible: action !== undefined && isJinja(action.args.keySpan),
    render(path, locals = {}, settings = {}) {
      const template = files.template(path, settings);
      const { span } = template;
      const content = template.render(scope.with({ ...templateVariables(template, path, path, scope), ...locals }));
      return { content, origin: span, secret: span.source.secret };
    },
    read: (path) => ({ content: files.bytes(path), mode: files.mode(path), secret: files.isSealed(path) }),
  };
}

export function controllerContext(scope: Variables, { input: { run, play, host } }: Planner): ControllerContext {
  return {
    host: host.name,
    sandbox: run.project.sandbox,
    path(written) {
      vetControllerPath(written, scope);
      return run.controller.path(written, play) + (written.endsWith("/") ? "/" : "");
    },
  };
}

export function hostContext(task: TaskContext, files: readonly ManagedFile[], planner: Planner): HostContext {
  const { view, input, state, step } = planner;
  const own: Omit<HostContext, keyof TaskContext> = {
    files,
    uncertain: state.uncertain,
    changesAhead: state.uncertain || !view.predictions.empty,
    isDraft: () => step.waiting && !input.dryRun,
    ownedByContainer: (path) => !step.info.delegate && input.chowned?.some((source) => isBelow(path, source)) === true,
    ask: (...queries) => view.ask(queries),
    see: (query) => view.see(query),
    peek: (query) => view.peek(query),
    predicted: (query, anyKey) =>
      anyKey ? view.predictions.of(query).size > 0 : view.predictions.get(query) !== undefined,
    foreseen: (query) => view.predictions.of(query),
    later: () => step.wait(),
    missing: (message, hint) => planner.missing(message, hint),
  };
  return Object.assign(own, task);
}

/** An action's arguments, with `~` and `~USER` filled in at the start of each path on the host. */
export function withHomes(
  args: ValueMap,
  { schema }: Action,
  { user, home }: TaskContext,
  { input }: Planner,
): ValueMap {
  const { properties = {} } = validator(schema).schema;
  const { login, play, run } = input;
  // As in Ansible, a task starts in the login's home, or on the controller beside its playbook.
  const start = (): string =>
    (login.kind === "local" && !run.project.sandbox && play?.base.folders[0]) || home(login.user);
  const folder = (prefix: string, name: string): string =>
    prefix === START_FOLDER ? start() : home(name || (namedUser(args) ?? user));
  const fill = (value: Value): Value => {
    if (Array.isArray(value)) return value.map(fill);
    return typeof value === "string" ? value.replace(/^~([^/]*)/, folder) : value;
  };
  return Object.fromEntries(
    Object.entries(args).map(([key, value]) => [key, properties[key]?.hostPath ? fill(value) : value]),
  );
}
