import { Problem } from "../common/diagnostic.js";
import type { Loop, Task } from "../project/model.js";
import { allHold } from "../template/condition.js";
import { UndefinedName } from "../template/scope.js";
import { evaluate } from "../template/template.js";
import { isMap, member, typeName, UNKNOWN, Unknown, type Value, type ValueMap } from "../template/value.js";
import type { TaskWork } from "./progress.js";
import type { Walk } from "./walk.js";

export function loopVariables({ loop }: Task, turn: TaskWork["turn"]): ValueMap {
  if (!loop || !turn) return {};
  return {
    [loop.variable]: turn.item,
    ...(loop.index !== undefined && { [loop.index]: turn.unsure ? UNKNOWN : turn.index }),
  };
}

/** Puts the loop's turns on the agenda. A list that is unknown gets one turn, with an unknown item. */
export function startLoop(work: TaskWork, loop: Loop, walk: Walk): void {
  const { task, passive } = work;
  const unknownTurn = { item: UNKNOWN, index: 0, unsure: true };
  walk.step.span = loop.items.span;
  walk.readResult = false;
  let turns: NonNullable<TaskWork["turn"]>[];
  try {
    const items = evaluate(loop.items.value, walk.scope(task));
    turns = items instanceof Unknown ? [unknownTurn] : listOf(items, loop).map((item, index) => ({ item, index }));
  } catch (error) {
    if (task.register !== undefined && !passive) walk.progress.facts.set(task.register, UNKNOWN);
    if (passive && error instanceof Problem) return;
    // `when: apps is defined` guards `loop: "{{apps}}"`.
    const guard =
      error instanceof UndefinedName && allHold(task.when, walk.scope(task, loopVariables(task, unknownTurn)));
    if (!(error instanceof UndefinedName) || guard !== false) throw error;
    if (walk.readResult) walk.progress.ledger.spared.add(task.id);
    turns = [];
  }
  if (turns[0]?.unsure) walk.step.decided = false;
  walk.progress.loopResults = [];
  walk.progress.next([...turns.map((turn) => ({ ...work, turn })), { kind: "end loop", task }]);
}

function listOf(items: Value, loop: Loop): Value[] {
  if (loop.flatten) return [items].flat(2);
  if (Array.isArray(items)) return items;
  const hint = isMap(items) ? "{{dict2items name}} turns a map into a list" : 'name a variable as "{{name}}"';
  throw new Problem("type", `loop needs a list, but got ${typeName(items)}`, { hint });
}

export function endLoop({ register }: Task, { progress }: Walk): void {
  if (register === undefined) return;
  const results = progress.loopResults;
  const any = (key: string): Value => {
    const flags = results.map((result) => member(result, key));
    return flags.includes(true) || (flags.find((flag) => flag instanceof Unknown) ?? false);
  };
  const skipped = results.every((result) => member(result, "skipped") === true);
  // An unknown result may stand for any number of turns.
  const whole = results.some((result) => result instanceof Unknown);
  progress.facts.set(register, whole ? UNKNOWN : { results, changed: any("changed"), failed: any("failed"), skipped });
}
