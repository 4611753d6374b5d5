import { Problem } from "../../common/diagnostic.js";
import { extend } from "../../common/extend.js";
import { equal, member, UNKNOWN, Unknown, type Value } from "../../common/value.js";
import type { Loop } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import { UndefinedName } from "../../template/scope.js";
import { strongest } from "../../variables/dependency.js";
import { amount } from "../../variables/keywords.js";
import type { TaskWork, Turn, Work, WorkOf } from "../agenda.js";
import type { Planner } from "../planner.js";
import { scopeOf, turnsOf, UNKNOWN_TURN } from "./loop-items.js";
import { retainSkipped } from "./retain.js";

/** Puts a loop's turns on the agenda. */
export function startLoop(work: TaskWork, loop: Loop, planner: Planner): void {
  const { task, passive } = work;
  const { step, state } = planner;
  const scope = scopeOf(work, planner);
  step.describe({ span: loop.items.span, conditional: work.unsure === true });
  let guarded = false;
  const { value: turns, dependsOn } = scope.trace((traced): Turn[] | undefined => {
    try {
      return turnsOf(loop, traced);
    } catch (error) {
      if (task.register !== undefined && !passive) state.variables.set(task.register, UNKNOWN, "result");
      if (passive && error instanceof Problem) return undefined;
      // `when: apps is defined` guards `loop: "{{apps}}"`.
      const guard = (): unknown =>
        allHold(task.when, traced.with(scopeOf({ ...work, turn: UNKNOWN_TURN }, planner).locals));
      guarded = error instanceof UndefinedName && guard() === false;
      if (guarded) return [];
      throw error;
    }
  });
  if (!turns) return;
  if (turns[0]?.unsure) step.wait();
  // The whole `results` of a loop over the project's list has an item for each of the project's. Any other list that a
  // host has had a say in may lack items that it once had.
  const items = turns[0]?.items as Value[] | undefined;
  const whole = dependsOn === "project" || state.flow.projectLoops.some((results) => items && equal(results, items));
  const why = { dependsOn, certain: guarded && dependsOn === "result" };
  if (!whole && !passive) retainSkipped({ ...work, turn: UNKNOWN_TURN }, why, planner);

  state.update({ loopResults: [] });
  const pause: Work[] = loop.pause && !passive ? [{ kind: "pause", seconds: amount(loop.pause, scope) }] : [];
  const each = extend(work, {
    dependsOn: strongest(work.dependsOn, dependsOn),
    localsDependOn: strongest(work.localsDependOn, dependsOn),
  });
  state.agenda.next([
    ...turns.flatMap((turn) => [...(turn.index > 0 ? pause : []), extend(each, { turn })]),
    { kind: "end loop", task, listDependsOn: whole ? "project" : dependsOn },
  ]);
}

/** Registers the results of all turns. A failure that a block is to catch has waited for this. */
export function endLoop({ task, listDependsOn }: WorkOf<"end loop">, { state }: Planner): void {
  const { loopResults, loopFailure, projectLoops } = state.flow;
  const results = [...loopResults];
  state.update({ loopFailure: undefined });
  if (task.register !== undefined) {
    const any = (key: string): Value => {
      const flags = results.map((result) => member(result, key));
      return flags.includes(true) || (flags.find((flag) => flag instanceof Unknown) ?? false);
    };
    const skipped = results.every((result) => member(result, "skipped") === true);
    // An unknown result may stand for any number of turns.
    const known = !results.some((result) => result instanceof Unknown);
    state.variables.set(
      task.register,
      known ? { results, changed: any("changed"), failed: any("failed"), skipped } : UNKNOWN,
      "result",
    );
    if (listDependsOn === "project") state.update({ projectLoops: [...projectLoops, results] });
  }
  if (loopFailure) throw loopFailure;
}
