import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { hasUnknown, toText, UNKNOWN, type ValueMap } from "../../common/value.js";
import type { Module, TaskContext } from "../../modules/module.js";
import { allTasks, tasksOf, writtenTasks } from "../../project/all-tasks.js";
import { UNNAMED } from "../../project/arguments.js";
import type { Included, Play, Task, TaskEntry } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import type { Dependency } from "../../variables/dependency.js";
import { effectiveUser } from "../../variables/keywords.js";
import { NO_HOST, offlineVariable } from "../../variables/offline.js";
import type { RunContext } from "../../variables/run-context.js";
import { Variables } from "../../variables/variables.js";
import { type Enclosing, enclosingOf, type TaskWork } from "../agenda.js";
import { taskContext, withHomes } from "../module-context.js";
import type { Planner } from "../planner.js";
import { NOT_YET_SEEN } from "../view.js";
import { canPlanWith, openInclude, resolveAction } from "./action.js";
import { localsOf, scopeOf, turnsOf, UNKNOWN_TURN } from "./loop-items.js";

// A task that does not run still owns its files, unless the project alone has ruled it out. These functions find the
// paths of such files, so that they are kept whatever the task is called.

/** Why a task does not run. With `certain`, it still wants its files. Otherwise they are listed as orphans. */
export interface Skip {
  readonly dependsOn: Dependency;
  readonly certain: boolean;
}

/** The task is part of the project, and only did not come to run this time. */
export const NOT_THIS_TIME: Skip = { dependsOn: "result", certain: true };

/** Keeps the files of a task, or of one turn of its loop, and notes that the variables which it sets are missing. */
export function retainSkipped(work: TaskWork, why: Skip, planner: Planner): void {
  const { task } = work;
  const { run } = planner.input;
  planner.state.variables.skip(run.setBy(task), why.dependsOn);
  const module = run.moduleFor(task.action.schema);
  if (!task.include && !task.action.chosen && !module?.files && !module?.mayWrite) return;
  try {
    if (retainByPath(work, why, planner)) return;
  } catch (error) {
    if (error !== NOT_YET_SEEN && !(error instanceof Problem)) throw error;
  }
  for (const each of allTasks([task])) {
    planner.state.variables.skip(run.setBy(each), why.dependsOn);
    const unnamed = run.moduleFor(each.action.schema)?.declaresFiles;
    planner.state.resources.retain({ by: "task", task: each.id, certain: why.certain, unnamed });
  }
}

/** Keeps the files of tasks that the run does not come to. Their paths may use variables that differ by now, so their ids count too. */
export function retainUnreached(entries: readonly TaskEntry[], under: Enclosing, why: Skip, planner: Planner): void {
  for (const task of writtenTasks(entries)) {
    retainSkipped({ ...enclosingOf(under), kind: "task", task }, why, planner);
    planner.state.resources.retain({ by: "task", task: task.id, certain: why.certain });
  }
}

export function retainIncluded({ steps, roles }: Included, under: Enclosing, why: Skip, planner: Planner): void {
  retainUnreached([...steps, ...roles.flatMap(({ handlers }) => handlers)], under, why, planner);
}

/** The tasks that run only now and then: handlers, and those that the tags leave out, such as with `never`. */
export function occasionalTasks(play: Play, { selection }: RunContext): Task[] {
  return [...play.handlers, ...tasksOf(play).filter((task) => !selection.includes(task))];
}

export function retainOccasional(planner: Planner): void {
  const { play, run, state } = planner;
  if (!play || run.selection.partial) return;
  const included = state.flow.entered.flatMap(({ handlers }) => handlers);
  retainUnreached([...occasionalTasks(play, run), ...included], {}, NOT_THIS_TIME, planner);
}

/** Keeps what a module without `files` may write, such as one that Ansible runs. Its task may once have been ours to run. */
export function retainWritable(
  module: Module<unknown>,
  task: Task,
  args: ValueMap,
  certain: boolean,
  { state }: Planner,
): void {
  const paths = module.mayWrite?.(args);
  if (paths === undefined) return;
  state.resources.retain(
    paths === "anything" && certain ? { by: "all", certain } : { by: "task", task: task.id, certain },
  );
  if (paths !== "anything")
    state.resources.retainFiles(
      paths.map((path) => ({ path })),
      certain,
    );
}

/** A skipped task's variables. What other skipped tasks would have set is unknown, and no lookup asks or changes anything. */
function skippedScope(work: TaskWork, planner: Planner): Variables {
  const { sources, play, where, locals } = scopeOf(work, planner);
  const peerVariable = (host: string, name: string) => offlineVariable(sources.run, host, name, sources.evaluating);
  const facts = new Map([...sources.tasks.facts, ...[...sources.tasks.unset].map((name) => [name, UNKNOWN] as const)]);
  const tasks = { ...sources.tasks, facts };
  return new Variables(
    { ...sources, tasks, lookups: NO_HOST, peerVariable, conditional: () => true },
    play,
    where,
    locals,
  );
}

/** False if some of the paths cannot be told. */
function retainByPath(work: TaskWork, why: Skip, planner: Planner): boolean {
  const { task } = work;
  const scope = skippedScope(work, planner);
  const { loop } = task;
  if (loop && !work.turn) {
    const { value: turns, dependsOn } = scope.trace((traced) => turnsOf(loop, traced));
    for (const turn of dependsOn === "project" ? turns : [...turns, UNKNOWN_TURN])
      retainSkipped(
        { ...work, turn, localsDependOn: dependsOn === "project" ? work.localsDependOn : dependsOn },
        why,
        planner,
      );
    return true;
  }
  const ruledOut = task.when.some((condition) => {
    const holds = new Diagnostics().attempt(() => scope.trace((traced) => allHold([condition], traced)));
    return holds?.value === false && holds.dependsOn === "project";
  });
  if (ruledOut) return true;
  if (task.include) {
    const { value, dependsOn } = scope.trace((traced) => openInclude(task, traced).included);
    if (!value || value.recursive || (dependsOn !== "project" && task.include.of !== "vars")) return false;
    retainIncluded(value, { ...work, outer: localsOf(work) }, why, planner);
    return true;
  }

  const { action, args: written } = resolveAction(task.action, scope);
  const module = planner.run.moduleFor(action.schema);
  const user = effectiveUser(task, planner.input.login, scope);
  if (!module || Object.hasOwn(written, UNNAMED) || hasUnknown(user)) return false;
  const render: TaskContext["render"] = () => ({ content: UNKNOWN, origin: action.args.span });
  const context = { ...taskContext(action, toText(user), scope, planner), render };
  const args = withHomes(written, action, context, planner);
  retainWritable(module, task, args, why.certain, planner);
  if (!canPlanWith(args, module)) return false;
  planner.state.resources.retainFiles(module.files?.(args, context) ?? [], why.certain);
  return true;
}
