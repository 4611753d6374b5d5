import { Diagnostics, Problem } from "../common/diagnostic.js";
import { keysOf, LazyMap, member, UNKNOWN, type Value } from "../common/value.js";
import type { Query } from "../host/probe.js";
import type { Reply } from "../host/shell.js";
import type { Variables } from "../variables/variables.js";
import { advance, advanceAll, hasFailed } from "./advance.js";
import { type Errand, isTaskPart, type Restoration, type Work, workFor } from "./agenda.js";
import type { Forecast } from "./forecast.js";
import type { PlanInput } from "./input.js";
import { Planner } from "./planner.js";
import type { Declarations } from "./resources/resource.js";
import { type Checkpoint, START } from "./state.js";
import { endsBatch, isBlocked, type Step, writesQuadlet } from "./step.js";
import { catchFailure } from "./tasks/blocks.js";
import { loadVarsFiles } from "./tasks/includes.js";
import { occasionalTasks } from "./tasks/retain.js";
import { finishTask } from "./tasks/task.js";
import { type Attempt, type Need, View } from "./view.js";

// The planner's entry points. Each works on its own copy of a checkpoint, and returns a value.

/** What is left of a play for one host. `plan` shows it, and `apply` runs it. */
export interface Plan extends Declarations {
  readonly steps: readonly Step[];
  /** The queries that had no answer. While there are any, the plan is only a guess, and is made again with their answers. */
  readonly needs: readonly Need[];
  /** For a plan that ends after its first batch: a guess at the steps of the second. */
  readonly following?: readonly Step[];
  /** Where the steps lead. */
  readonly end: Checkpoint;
  /** Points on the way there, in order. No answer that is still lacking can alter what comes before one. */
  readonly marks: readonly Mark[];
}

/** Where the first `count` steps of a plan lead. Planning can go on from there, and need not go through them again. */
interface Mark {
  readonly count: number;
  readonly at: Checkpoint;
}

function planOf({ state, view }: Planner, steps: readonly Step[], marks: readonly Mark[] = []): Plan {
  return {
    steps,
    marks,
    needs: view.needs,
    declared: state.resources.declared,
    retained: state.resources.retained,
    end: state,
  };
}

function playWork({ run, host, play, readOnly: passive }: PlanInput): Work[] {
  if (!play) return [];
  const tasks = workFor(play.steps, { passive }, run.selection);
  const closing: Work[] = passive ? [] : [{ kind: "retain occasional" }, { kind: "pending restarts" }];
  if (!passive && play === host.plays.at(-1)) closing.push({ kind: "remove" });
  // The closing work comes before the last flush, which starts the services that take the place of removed ones.
  const end = tasks.findLastIndex(({ kind }) => kind !== "flush") + 1;
  return [
    ...(play.regrouped === "some" ? [{ kind: "membership" } as const] : []),
    ...(play.varsFiles.length > 0 ? [{ kind: "vars files" } as const] : []),
    ...tasks.toSpliced(end, 0, ...closing),
    { kind: "check units" },
    { kind: "exports" },
  ];
}

/** Puts the input's play on the agenda. */
export function beginPlay(input: PlanInput, from: Checkpoint): Checkpoint {
  const { run, play } = input;
  const state = from.resume();
  state.beginPlay();
  for (const task of play ? occasionalTasks(play, run) : []) state.variables.skip(run.setBy(task), "result");
  state.agenda.next(playWork(input));
  return state;
}

/** Puts the return to a generation on the agenda, in place of a play. */
export function beginRestore(from: Checkpoint, restoration: Restoration): Checkpoint {
  const state = from.resume();
  state.services.goBack();
  state.agenda.next([
    // A file's path may lead through a link.
    { kind: "restore links", ...restoration },
    { kind: "restore files", ...restoration },
    { kind: "restore originals", ...restoration },
    { kind: "restore images", ...restoration },
    { kind: "remove" },
    { kind: "pending restarts" },
    { kind: "restore services", ...restoration },
    { kind: "services" },
    { kind: "check units" },
  ]);
  return state;
}

/** Puts a command's own work on the agenda. */
export function beginErrands(from: Checkpoint, errands: readonly Errand[]): Checkpoint {
  const state = from.resume();
  // The flush reloads the managers whose units have gone.
  state.agenda.next(
    errands.flatMap((errand): Work[] => (errand.kind === "destroy" ? [errand, { kind: "services" }] : [errand])),
  );
  return state;
}

/** Plans all that is left on the agenda. `earlier` is such a plan, whose needs have been answered since. */
export function planSteps(input: PlanInput, from: Checkpoint, earlier?: Plan): Plan {
  const marks = [...(earlier?.marks ?? [])];
  const { count = 0, at = from } = marks.at(-1) ?? {};
  const planner = new Planner(input, at.resume());
  const steps = earlier?.steps.slice(0, count) ?? [];
  let inFirstBatch = !steps.some(endsBatch);
  const tasksEnd = (): boolean => !isTaskPart(planner.state.agenda.stack.at(-1));
  for (let amongTasks = !tasksEnd(), step = advance(planner); step; step = advance(planner)) {
    steps.push(step);
    if (hasFailed(step, planner)) break;
    // What only restarts and removals need to know is asked for last, and after the tasks.
    if (planner.view.complete && ((amongTasks && tasksEnd()) || (inFirstBatch && endsBatch(step))))
      marks.push({ count: steps.length, at: planner.state.resume() });
    amongTasks = !tasksEnd();
    inFirstBatch &&= !endsBatch(step);
  }
  return planOf(planner, steps, marks);
}

/**
 * Like `planSteps`, after a batch has run. With `narrow`, only what the next batch reads is needed anew, and the steps
 * beyond it are planned from earlier answers, or not at all. Undefined if those answers are too old to give a whole plan.
 */
export function planAfterBatch(
  input: PlanInput,
  from: Checkpoint,
  narrow: boolean,
  forecast: Forecast | undefined,
): Plan | undefined {
  const near = new Planner(input, from.resume());
  const first = advanceAll(near, (step) => narrow && endsBatch(step));
  if (!near.view.complete || first.at(-1)?.status === "failed") return planOf(near, first);
  const isDoubtful = (step: Step): boolean => step.status === "failed" || isBlocked(step);
  // The later steps matter to a batch that writes files or touches services. A command has no undo, and needs none of them.
  const others = first.flatMap(({ changes }) => changes).filter(({ kind }) => kind !== "command");
  // The generator is to see each Quadlet as well as it is known by now.
  if (narrow && others.every((change) => forecast?.has(change)) && !first.some(writesQuadlet)) {
    const state = near.state.resume();
    const following = advanceAll(
      new Planner(input, state, new View(input.observed, state.predictions, true)),
      endsBatch,
    );
    if (others.length === 0 || !following.some(isDoubtful)) return { ...planOf(near, first), following };
  }
  const mark = { count: first.length, at: near.state.resume() };
  const far = near.with({}, new View(input.observed, near.state.predictions, true));
  const rest = advanceAll(far);
  // An old answer must be no reason to fail, nor to leave a Quadlet out of the generator's check.
  return far.view.complete && rest.some(isDoubtful) ? undefined : planOf(far, [...first, ...rest], [mark]);
}

/** What will most likely be asked of the host once the first `count` steps of a plan have run. */
export function queriesAfter({ steps, following = [] }: Plan, count: number): Query[] {
  const later = [...steps.slice(count), ...following];
  const next = later.slice(0, later.findIndex(endsBatch) + 1 || undefined);
  const last = steps[count - 1];
  return [...(last?.pending ? [last] : []), ...next].flatMap(
    // A step that waits for a value is planned as if it changed all that it may, and so has asked for more than it will need.
    ({ status, queries, asked = [] }) => (status === "waiting" ? queries : asked),
  );
}

/** Where the first `count` steps of a plan lead. `plan` was made from this input and `from`. */
export function checkpointAfter(input: PlanInput, from: Checkpoint, plan: Plan, count: number): Checkpoint {
  const { pending } = plan.steps[count - 1] ?? {};
  if (count === plan.steps.length && !pending) return plan.end;
  const mark = plan.marks.findLast((each) => each.count <= (pending ? count - 1 : count)) ?? { count: 0, at: from };
  if (mark.count === count) return mark.at;
  const planner = new Planner(input, mark.at.resume());
  for (let index = mark.count + 1; index < count; index++) advance(planner);
  if (pending) planner.state.saveLedgers();
  advance(planner, true);
  return planner.state;
}

/** Concludes a `pending` step, from the replies of its changes or from their failure. The plan has that one step. */
export function finishStep(
  input: PlanInput,
  from: Checkpoint,
  ran: Step,
  ending: readonly Reply[] | Problem,
): Attempt<Plan> {
  return inspect(input, from, (planner) => {
    const { state, step } = planner;
    const { task, role, span, files, queries, hides, pending } = ran;
    step.describe({ task, role, span, files, queries, hides });
    for (const change of ran.changes) step.add(change);
    if (ending instanceof Problem) {
      // What the step meant to do to files and services is not to be expected of them.
      state.restoreLedgers();
      state.resources.retainFiles(files);
    }
    if (pending?.task) finishTask(pending.task, ending, planner);
    else if (ending instanceof Problem) step.fail(ending);
    catchFailure(planner, pending?.task?.work.turn !== undefined);
    return planOf(planner, [step.build(false)]);
  });
}

/** For a play that the host has not been through: looks at the tasks from whose results its exported facts may come. */
export function planExports(input: PlanInput, from: Checkpoint): Plan {
  const planner = new Planner({ ...input, readOnly: true }, from.resume());
  const needed = (work: Work): unknown =>
    work.kind === "task" ? work.task.role?.exports.size : work.kind === "membership" || work.kind === "vars files";
  planner.state.agenda.drop(0);
  planner.state.agenda.next(playWork(planner.input).filter(needed));
  return planOf(planner, advanceAll(planner));
}

/** Reads something of the host and its variables as they are at a checkpoint. */
export function inspect<T>(input: PlanInput, at: Checkpoint, read: (planner: Planner) => T): Attempt<T> {
  const planner = new Planner(input, at.resume());
  return planner.view.attempt(() => read(planner));
}

/** Evaluates a variable for another host. The step says what the value waits for, if anything. */
export function planVariable(
  input: PlanInput,
  at: Checkpoint,
  name: string,
): Attempt<{ value: Value | undefined; step: Step }> {
  return inspect(input, at, (planner) => {
    const found = planner.scope().get(name);
    // A lazy map would go on reading from this planner after it has returned.
    const value =
      found instanceof LazyMap
        ? Object.fromEntries(keysOf(found).map((key) => [key, member(found, key) ?? null]))
        : found;
    return { value, step: planner.step.build(false) };
  });
}

/** The variables as the input's play begins. Those that only its tasks set are unknown. */
export function startingScope(input: PlanInput): Variables {
  const planner = new Planner(input, START.resume());
  new Diagnostics().attempt(() => loadVarsFiles(planner));
  for (const name of input.play ? input.run.settersIn(input.play).keys() : [])
    if (!planner.scope().origin(name)) planner.state.variables.set(name, UNKNOWN);
  return planner.scope();
}
