import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, UNKNOWN, Unknown, unknownFrom, type ValueMap } from "../../common/value.js";
import type { Reply } from "../../host/shell.js";
import { IDENTIFYING_ARGUMENTS } from "../../modules/conventions.js";
import type { ManagedFile, Module, Outcome, TaskContext } from "../../modules/module.js";
import { BeyondUs } from "../../modules/support/beyond-us.js";
import { managedNeeds } from "../../modules/support/managed.js";
import { ensureSession } from "../../modules/support/rootless.js";
import { handedOver } from "../../project/action.js";
import { UNNAMED } from "../../project/arguments.js";
import { type Action, HANDOVER } from "../../project/model.js";
import { validator } from "../../project/schema.js";
import { backgroundSeconds, becomeMethod, becomes, environmentOf, timeLimit } from "../../variables/keywords.js";
import { noteName, vetControllerPath } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import type { TaskWork } from "../agenda.js";
import { unknownAtBoot } from "../first-boot/image.js";
import { planBeforeBoot } from "../first-boot/task.js";
import { controllerContext, hostContext, taskContext, withHomes } from "../module-context.js";
import type { Planner } from "../planner.js";
import { unitNeeds } from "../services/objects.js";
import { canPostpone, overtake, startsFirst } from "../services/postpone.js";
import type { PendingTask } from "../step.js";
import { NOT_YET_SEEN } from "../view.js";
import { canPlanWith, resolveAction } from "./action.js";
import { checkOnly, runInPlan } from "./check-mode.js";
import { takeEffects } from "./effects.js";
import { handoverContext, handoverOf } from "./handover.js";
import { scopeOf } from "./loop-items.js";
import { conceal } from "./result.js";
import { retainWritable } from "./retain.js";
import { targetOf } from "./target.js";

export interface Planned {
  readonly outcome: Outcome;
  /** It is there if the module has planned against the host, and so may have changes to run. */
  readonly call?: PendingTask;
  /** The real result of a task that a plan has run, for `check_mode: false`. */
  readonly early?: ValueMap;
}

/** Undefined if something that the module must know is unknown, so that what the task does cannot be told yet. */
export type Attempted = Planned | typeof NOT_YET_SEEN | undefined;

/** A module with all that it is about to be given. */
interface Call {
  readonly work: TaskWork;
  readonly module: Module<unknown>;
  readonly args: ValueMap;
  readonly context: TaskContext;
  readonly checkMode: boolean | undefined;
  /** The planner over the host that the task runs on. */
  readonly target: Planner;
}

/** Has a task's module plan its changes. */
export function planModule(work: TaskWork, scope: Variables, planner: Planner): Attempted {
  const { action } = work.task;
  try {
    return planAction(work, action, scope, planner);
  } catch (error) {
    if (!(error instanceof BeyondUs) || !action.handover) throw error;
    return planAction(work, handedOver(action, action.handover, []), scope, planner);
  }
}

function planAction(written: TaskWork, given: Action, scope: Variables, planner: Planner): Attempted {
  const { input, state, step } = planner;
  if (!input.run.moduleFor(given.schema)) return undefined;
  const { action, args } = resolveAction(given, scope);
  const module = input.run.moduleFor(action.schema) as Module<unknown>;
  step.describe({ handedOver: action.schema === HANDOVER ? action : undefined });
  const unnamed = Object.hasOwn(args, UNNAMED);
  const work = action === written.task.action ? written : { ...written, task: { ...written.task, action } };
  const call = unnamed ? undefined : prepareCall(work, module, args, scope, planner);
  if (call) return callModule(call, scope, planner);
  startsFirst(planner);
  const hostFacts =
    unnamed && module.defines ? UNKNOWN : module.unknownOutcome?.(handoverOf(action, input.run)).hostFacts;
  state.variables.addHostFacts(hostFacts, step.info.conditional);
  return undefined;
}

/** Works out where the module runs and with which arguments, and asks for what it needs. Undefined if it cannot plan yet. */
function prepareCall(
  work: TaskWork,
  module: Module<unknown>,
  written: ValueMap,
  scope: Variables,
  planner: Planner,
): Call | undefined {
  const { task } = work;
  const { action } = task;
  const { input, step, view } = planner;
  const { properties = {} } = validator(action.schema).schema;
  const literal = (key: string): boolean => typeof action.args.get(key)?.value === "string";
  if (step.info.hides === "all") concealArguments(written, action, module, planner);
  const source = module.sourceArgument;
  if (source !== undefined && typeof written[source] === "string") noteName(written[source], scope, literal(source));

  const [found, environment] = [targetOf(task, scope, planner), environmentOf(task, scope)];
  if (!found || environment instanceof Unknown) return undefined;
  const { planner: target, user } = found;
  const local = target.input.login.kind === "local";
  step.describe({
    onController: local || input.login.kind === "local" || module.writesOnController?.(handoverOf(action, input.run)),
  });
  for (const [key, value] of local && target !== planner ? Object.entries(written) : [])
    if (properties[key]?.hostPath && !literal(key)) vetControllerPath(value, scope);

  const checkMode = planner.flag(task, "check_mode", scope);
  const context: TaskContext = Object.assign(taskContext(action, user, scope, target), {
    environment,
    background: backgroundSeconds(task, scope),
    controller: module.writesOnController && controllerContext(scope, planner),
    handover: handoverContext(task, found, checkMode === true || work.passive === true, scope, planner),
  });
  const args = withHomes(written, action, context, target);
  if (target === planner) retainWritable(module, task, args, true, planner);
  const known: ValueMap = Object.fromEntries(Object.entries(args).filter(([, value]) => !hasUnknown(value)));
  const queries = module.needs?.(known, user) ?? [];
  target.view.ask(queries);
  step.describe({ queries });
  if (hasUnknown(args)) step.wait();
  if (canPlanWith(args, module)) return { work, module, args, context, checkMode, target };
  if (input.image && (module.files ?? module.firstBoot)) throw unknownAtBoot(unknownFrom(args), "this task");
  if (view.offline) module.checkSource?.(known, context);
  return undefined;
}

function callModule(call: Call, scope: Variables, planner: Planner): Attempted {
  const { work, module, args, context, checkMode, target } = call;
  const { input, state, step } = planner;
  const { task } = work;
  const { user } = context;
  const files = filesOf(call, planner);
  const touched = module.touches?.(args);
  overtake(touched && [...touched, ...files.map(({ path }) => path)], files, planner);
  if (checkMode === true) {
    state.resources.retainFiles(files);
    return { outcome: checkOnly((aside) => module.plan(args, hostContext(context, files, aside)), module, target) };
  }
  const owners = [...files, ...(module.owns?.(args) ?? [])].flatMap(({ path, owner }) =>
    typeof owner === "string" && target === planner ? { path, owner } : [],
  );
  step.describe({ files, owners });
  // A module that accepts any unknown only works on variables, and can do that before the first boot too.
  if (input.image && module.acceptsUnknown !== "all")
    return { outcome: planBeforeBoot(module, args, { ...context, files }, input.image, step.info) };

  const runsInPlan = checkMode === false && module.onlyRuns && input.dryRun;
  const asOther = module.runsProgram && user !== "root" && !target.view.offline && becomes(task, scope) === true;
  if (asOther && !runsInPlan && becomeMethod(task, scope) === "machinectl")
    takeEffects(ensureSession(hostContext(context, files, target)), { passive: work.passive }, target);
  const preparations = step.changes.length;
  const effects = unlessUnseen(() => module.plan(args, hostContext(context, files, target)));
  if (effects === NOT_YET_SEEN) return effects;
  if (!("next" in effects)) return { outcome: effects };
  const declare = (all: readonly ManagedFile[]): void => {
    if (!work.passive || input.readOnly) target.state.resources.declare(all, task.role, task.id);
  };
  const owner = {
    passive: work.passive,
    notified: work.notified,
    role: task.role,
    user,
    timeLimit: timeLimit(task, scope),
    mayWait: touched !== undefined && canPostpone(work, planner),
  };
  const outcome = unlessUnseen(() => takeEffects(effects, owner, target, () => declare(files)));
  if (outcome === NOT_YET_SEEN) return outcome;
  // In Ansible, a later task may send the file that this one writes on the controller.
  const writesHere =
    context.asAnsible && target !== planner && target.input.login.kind === "local" && step.changes.length > 0;
  if (target.state.uncertain || writesHere) state.setUncertain(true);
  if (outcome.files) {
    // A file that the module has given up, as with `force: false`, is no orphan.
    const kept = new Set(outcome.files.map(({ path }) => path));
    target.state.resources.retainFiles(files.filter(({ path }) => !kept.has(path)));
    step.describe({ files: outcome.files });
  }
  declare(step.info.files);

  const pending = { work, outcome, module, user, preparations };
  const replies = runsInPlan ? runInPlan(target.view, planner) : undefined;
  return { outcome, call: pending, early: replies && resultAfterRunning(pending, replies, planner) };
}

/** Offline, nearly every module ends for want of an answer. V8 never optimizes a function that only throws, so few may be in the way. */
function unlessUnseen<T>(plan: () => T): T | typeof NOT_YET_SEEN {
  try {
    return plan();
  } catch (error) {
    if (error === NOT_YET_SEEN) return NOT_YET_SEEN;
    throw error;
  }
}

/** The files that the module manages. What the host has at their paths is asked for. */
function filesOf({ work, module, args, context, target }: Call, planner: Planner): ManagedFile[] {
  module.check?.(args);
  const files = module.files?.(args, context) ?? [];
  if (target !== planner && files.some(({ declared }) => declared)) {
    const hint = `put it in a play for ${target.input.host.name}`;
    throw new Problem("unsupported", `${work.task.action.subject} cannot be delegated`, { hint });
  }
  for (const file of files) {
    target.view.ask([...managedNeeds(file), ...unitNeeds(file)]);
    if (file.content instanceof Unknown) planner.step.wait();
  }
  return files;
}

/** A module's real result, from the replies of its changes and a fresh look at the host. */
export function resultAfterRunning(
  pending: PendingTask,
  replies: readonly Reply[],
  planner: Planner,
): ValueMap | undefined {
  const { work, outcome, module, user, preparations } = pending;
  const { queries, files, conditional } = planner.step.info;
  const scope = scopeOf(work, planner);
  const target = targetOf(work.task, scope, planner)?.planner ?? planner;
  target.view.ask(queries);
  const host = hostContext(taskContext(work.task.action, user, scope, target), files, target);
  const result = outcome.afterwards?.(host, replies.slice(preparations));
  planner.state.variables.addHostFacts(result && module.factsIn?.(result), conditional);
  return result;
}

/** Masks what a task with `no_log` is given from variables, but for the paths and names that the plan has to show. */
function concealArguments(args: ValueMap, action: Action, module: Module<unknown>, planner: Planner): void {
  const shown = [...IDENTIFYING_ARGUMENTS, ...(module.shownArguments ?? [])];
  for (const [key, value] of Object.entries(args)) {
    const { hostPath, enum: choices } = validator(action.schema).schema.properties?.[key] ?? {};
    const computed = !action.args.entries.has(key) || typeof action.args.entries.get(key)?.value === "object";
    if (computed && !hostPath && !choices && !shown.includes(key)) conceal(value, planner);
  }
}
