import { targetOf } from "../../apply/shared-host.js";
import { Problem } from "../../common/diagnostic.js";
import type { ValueMap } from "../../common/value.js";
import { hasUnknown, UNKNOWN, Unknown, unknownFrom } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe } from "../../host/probe.js";
import type { Reply } from "../../host/shell.js";
import { moduleFor } from "../../modules/index.js";
import type { Effects, ManagedFile, Module, Outcome, TaskContext } from "../../modules/module.js";
import { BeyondUs } from "../../modules/support/beyond-us.js";
import { managedNeeds } from "../../modules/support/managed.js";
import { ensureSession } from "../../modules/support/rootless.js";
import { handedOver } from "../../project/action.js";
import { UNNAMED } from "../../project/arguments.js";
import { HANDOVER, type Task } from "../../project/model.js";
import { validator } from "../../project/schema.js";
import {
  backgroundSeconds,
  becomeMethod,
  becomes,
  environmentOf,
  flag,
  isLocal,
  timeLimit,
} from "../../variables/keywords.js";
import { noteName, vetControllerPath } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import { unknownAtBoot } from "../first-boot/image.js";
import { planBeforeBoot } from "../first-boot/plan.js";
import { hostContext, taskContext, withHomes } from "../module-context.js";
import { Walk } from "../planner.js";
import { unitNeeds } from "../services/objects.js";
import type { TaskWork } from "../state.js";
import { drive } from "./effects.js";
import { handoverContext, resolveAction } from "./handover.js";
import { planInclude } from "./includes.js";
import { localsOf } from "./loop.js";
import { isRegrouping, planRegrouping } from "./regroup.js";
import { addHostFacts, conceal } from "./result.js";
import { spareAll, spareHandedOver } from "./retain.js";

export interface Planned {
  readonly outcome: Outcome;
  /** The real result, in a walk that comes after the changes have run. */
  afterRunning?(later: Walk, replies: readonly Reply[]): ValueMap | undefined;
  /** The real result of a task that a plan has run, for `check_mode: false`. */
  readonly early?: ValueMap;
}

/** Runs a script as a plan's question. The key is the script, after a line that tells its runs apart. */
const replyTo = defineProbe<Reply>({
  name: "a command's output",
  batch: 1,
  script: ([key = ""]) => sh`eval ${key.slice(key.indexOf("\n"))}`,
  parse: (reply) => [reply],
});

/** Takes a task's module through its plan. Undefined if something that the module must know is unknown. */
export function planModule(work: TaskWork, scope: Variables, own: Walk): Planned | undefined {
  try {
    return planAction(work, scope, own);
  } catch (error) {
    const { action } = work.task;
    if (!(error instanceof BeyondUs) || !action.handover) throw error;
    return planAction({ ...work, task: { ...work.task, action: handedOver(action, action.handover, []) } }, scope, own);
  }
}

function planAction(work: TaskWork, scope: Variables, own: Walk): Planned | undefined {
  const { step } = own;
  if (work.task.include || isRegrouping(work.task)) {
    const outcome = work.task.include
      ? planInclude(work, work.task.include, scope, own)
      : planRegrouping(work.task, scope, own);
    return outcome && { outcome };
  }
  if (!moduleFor(work.task.action.schema)) return undefined;
  const { action, args: written } = resolveAction(work.task.action, scope);
  const [task, module] = [{ ...work.task, action }, moduleFor(action.schema) as Module<unknown>];
  const handover = action.schema === HANDOVER ? action.handover : undefined;
  step.handed = handover && action;
  const leave = (): undefined => {
    const ownModule = handover !== undefined && own.run.project.content.fileOf("module", handover.module) !== undefined;
    addHostFacts(
      module.defines && Object.hasOwn(written, UNNAMED)
        ? UNKNOWN
        : module.unknownOutcome?.({ module: handover?.module ?? "", ownModule }).hostFacts,
      own,
    );
    return undefined;
  };
  if (Object.hasOwn(written, UNNAMED)) return leave();
  if (step.hides === "all")
    conceal(
      Object.keys(written)
        .filter((key) => isPrivate(task, key))
        .map((key) => written[key] ?? null),
      own,
    );
  if (typeof written.src === "string")
    noteName(written.src, scope, typeof task.action.args.get("src")?.value === "string");
  const [venue, environment] = [targetOf(task, scope, own), environmentOf(task, scope)];
  if (!venue || environment instanceof Unknown) return leave();
  const { walk, user } = venue;
  step.onController =
    venue.onController === true || isLocal(own.host) || /\b(fetch|synchronize)$/.test(handover?.module ?? "");
  for (const [key, value] of venue.onController ? Object.entries(written) : [])
    if (
      validator(task.action.schema).schema.properties?.[key]?.hostPath &&
      typeof task.action.args.get(key)?.value !== "string"
    )
      vetControllerPath(value, scope);
  const checkMode = flag(task, "check_mode", scope, step);
  const context: TaskContext = {
    ...taskContext(task, user, scope, walk),
    environment,
    background: backgroundSeconds(task, scope),
    handover: handover && {
      ...handoverContext(task, handover, user, scope, walk, own),
      ...((checkMode || work.passive) && { checking: true }),
    },
  };
  const args = withHomes(written, task, context, walk);
  if (handover && walk === own) spareHandedOver(task, args, own);
  const unknown = Object.keys(args).filter((key) => hasUnknown(args[key] ?? null));
  const known: ValueMap = Object.fromEntries(Object.entries(args).filter(([key]) => !unknown.includes(key)));
  const needs = module.needs?.(known, user) ?? [];
  walk.view.ask(needs);
  [step.owner, step.needs] = [task.role, needs];
  if (unknown.length > 0) step.decided = false;
  const { image } = own.subject;
  if (module.acceptsUnknown !== "all" && unknown.some((key) => !module.acceptsUnknown?.includes(key))) {
    if (image && (module.files ?? module.firstBoot)) throw unknownAtBoot(unknownFrom(args), "this task");
    // A template is rendered all the same, so that its errors show before any host is touched.
    if (context.asAnsible && own.view.offline && typeof args.src === "string" && !args.remote_src)
      module.files?.({ ...known, dest: "/unknown" }, context);
    return leave();
  }

  module.check?.(args);
  const files = module.files?.(args, context) ?? [];
  if (walk !== own && files.some(({ declared }) => declared))
    throw new Problem("unsupported", `${task.action.subject} cannot be delegated`, {
      hint: `put it in a play for ${step.delegatedTo}`,
    });
  for (const file of files) {
    walk.view.ask([...managedNeeds(file), ...unitNeeds(file)]);
    if (file.content instanceof Unknown) step.decided = false;
  }
  const start = (at: Walk): Effects | Outcome => module.plan(args, hostContext(context, files, at));
  if (checkMode === true) {
    spareAll([task], own);
    return { outcome: onlyTell(start, module, walk) };
  }

  // A module that takes any unknown only works on variables, and does that as ever.
  if (image && module.acceptsUnknown !== "all")
    return { outcome: planBeforeBoot(module, args, { ...context, files }, image, step) };
  step.files = files;
  const runsInPlan = checkMode === false && module.onlyRuns && own.subject.planning;
  // Only a program can tell whether its user has a session.
  const program = handover !== undefined || /^modules\/(command|shell)$/.test(action.schema);
  const session = program && user !== "root" && !walk.view.offline && !runsInPlan && becomes(task, scope) === true;
  if (session && becomeMethod(task, scope) === "machinectl")
    drive(ensureSession(hostContext(context, files, walk)), { passive: work.passive }, walk);
  const preparing = step.changes.length;
  const plan = start(walk);
  if (!("next" in plan)) return { outcome: plan };
  const declare = (all: readonly ManagedFile[]): void => {
    if (!work.passive || walk.surveying) walk.progress.ledger.declare(all, task.role, task.id);
  };
  const outcome = drive(plan, { ...work, role: task.role, user, timeLimit: timeLimit(task, scope) }, walk, () =>
    declare(files),
  );
  // In Ansible, a later task may send the file that this one writes on the controller.
  own.progress.uncertain ||=
    walk.progress.uncertain || (context.asAnsible && venue.onController === true && step.changes.length > 0);
  // A file that the module has given up is not an orphan either.
  if (outcome.files)
    for (const { path } of files)
      if (!outcome.files.some((each) => each.path === path)) walk.progress.ledger.spared.add(path);
  step.files = outcome.files ?? files;
  declare(step.files);

  const afterRunning = (later: Walk, replies: readonly Reply[]): ValueMap | undefined => {
    const fresh = later.scope(task, localsOf(work));
    const there = targetOf(task, fresh, later)?.walk ?? later;
    there.view.ask(needs);
    const seen = hostContext(taskContext(task, user, fresh, there), step.files, there);
    const result = outcome.afterwards?.(seen, replies.slice(preparing));
    addHostFacts(result && module.factsIn?.(result), later);
    return result;
  };
  const replies = runsInPlan ? runInPlan(walk, own) : undefined;
  return { outcome, afterRunning, early: replies && afterRunning(own, replies) };
}

/** What a task with `no_log` is given from variables, but for paths and names, which the plan has to show. */
function isPrivate({ action }: Task, key: string): boolean {
  const { hostPath, enum: choices } = validator(action.schema).schema.properties?.[key] ?? {};
  return (
    (!action.args.entries.has(key) || typeof action.args.entries.get(key)?.value === "object") &&
    !hostPath &&
    !choices &&
    !["name", "owner", "group", "src", ...(action.schema === HANDOVER ? ["path", "dest", "state"] : [])].includes(key)
  );
}

/** For `check_mode: true`: whether the task would change anything. */
function onlyTell(start: (walk: Walk) => Effects | Outcome, module: Module<unknown>, walk: Walk): Outcome {
  const aside = new Walk(walk.subject, walk.play, walk.progress.clone());
  aside.view = walk.view.scratch();
  const plan = start(aside);
  const { result, facts, hostFacts, message } = "next" in plan ? drive(plan, {}, aside) : plan;
  const changed = aside.step.changes.some((change) => !change.quiet);
  if (module.onlyRuns && aside.step.changes.length > 0)
    return { result: { skipped: true, msg: "skipped, for check_mode" } };
  // What only the change itself would tell is never going to be known.
  const knowable = Object.entries(result ?? {}).filter(([, value]) => !changed || !hasUnknown(value));
  return {
    result: { ...Object.fromEntries(knowable), changed },
    facts,
    hostFacts: changed ? undefined : hostFacts,
    message,
  };
}

/** Undefined until all that comes before the task has been seen, since that may yet rule it out. */
function runInPlan({ view, step }: Walk, { progress }: Walk): Reply[] | undefined {
  const queries = step.changes.map(({ run, user }) => replyTo(`${progress.ledger.clock}\n${run.text}`, user));
  if (!step.decided || step.conditional || queries.length === 0) return undefined;
  if (view.needs.size > 0 && !queries.every((query) => view.has(query))) return undefined;
  // It runs before the changes that the plan has ahead of it, so its failure proves nothing.
  step.uncertain ||= progress.ledger.changed.size > 0;
  return queries.map((query) => view.see(query));
}
