import { Problem } from "../../common/diagnostic.js";
import { isJinja } from "../../common/source.js";
import type { Value, ValueMap } from "../../common/value.js";
import { isMap, member, toText, typeName, UNKNOWN, Unknown } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import type { Loop, Task } from "../../project/model.js";
import type { YamlNode } from "../../project/yaml.js";
import { allHold } from "../../template/condition.js";
import { asList } from "../../template/helpers/helper.js";
import { loopPosition } from "../../template/jinja/objects.js";
import { runLookup } from "../../template/lookups/index.js";
import { finalize } from "../../template/output.js";
import type { Scope } from "../../template/scope.js";
import { defined, UndefinedName } from "../../template/scope.js";
import { contextFor, evaluate } from "../../template/template.js";
import type { Walk } from "../planner.js";
import { record } from "../record.js";
import type { TaskWork, Work } from "../state.js";
import { spareAll } from "./retain.js";

/** The loop variables of a task's own turn, and of the includes around it. */
export function localsOf({ task: { loop, bound }, turn, outer = bound }: TaskWork): ValueMap {
  if (!loop || !turn) return outer ?? {};
  const { items, index, unsure } = turn;
  return {
    ...outer,
    [loop.variable]: items[index] ?? null,
    ...(isJinja(loop.items.span) && { ansible_loop_var: loop.variable }),
    ...(loop.index !== undefined && { [loop.index]: unsure ? UNKNOWN : index }),
    ...(loop.extended && { ansible_loop: unsure ? UNKNOWN : describeTurn(items, index) }),
  };
}

function describeTurn(items: readonly Value[], index: number): ValueMap {
  const { length } = items;
  return {
    allitems: items as Value[],
    ...loopPosition(index, length),
    ...(index > 0 && { previtem: items[index - 1] ?? null }),
    ...(index < length - 1 && { nextitem: items[index + 1] ?? null }),
  };
}

/** Puts the loop's turns on the agenda. A list that is unknown gets one turn, with an unknown item. */
export function startLoop(work: TaskWork, loop: Loop, walk: Walk): void {
  const { task, passive } = work;
  const unknownTurn = { items: [UNKNOWN], index: 0, unsure: true };
  const scope = walk.scope(task, localsOf(work));
  walk.step.span = loop.items.span;
  walk.step.conditional = work.unsure === true;
  walk.readResult = false;
  let turns: NonNullable<TaskWork["turn"]>[];
  try {
    const items = itemsOf(loop, scope);
    turns = Array.isArray(items) ? items.map((_, index) => ({ items, index })) : [unknownTurn];
  } catch (error) {
    if (task.register !== undefined && !passive) walk.progress.facts.set(task.register, UNKNOWN);
    if (passive && error instanceof Problem) return;
    // `when: apps is defined` guards `loop: "{{apps}}"`.
    const guard =
      error instanceof UndefinedName && allHold(task.when, walk.scope(task, localsOf({ ...work, turn: unknownTurn })));
    if (!(error instanceof UndefinedName) || guard !== false) throw error;
    if (walk.readResult) spareAll([task], walk);
    turns = [];
  }
  if (turns[0]?.unsure) walk.step.decided = false;
  walk.progress.loopResults = [];
  const pause = loop.pause && !passive ? [waiting(loop.pause, scope)] : [];
  walk.progress.next([
    ...turns.flatMap((turn) => [...(turn.index > 0 ? pause : []), { ...work, turn }]),
    { kind: "end loop", task },
  ]);
}

/** A number that a keyword gives. */
export function amount(node: YamlNode, scope: Scope): number {
  const value = evaluate(node.value, scope);
  if (value instanceof Unknown) return 0;
  if (/^\d+(\.\d+)?$/.test(toText(value))) return Number(value);
  throw new Problem("type", `this must be a number, but is ${typeName(value)}`, { span: node.span });
}

/** Work that lets time pass, after which the host is looked at again. */
export function waiting(seconds: YamlNode | number, scope: Scope): Work {
  const run = sh`sleep ${typeof seconds === "number" ? seconds : amount(seconds, scope)}`;
  const perform = (walk: Walk): void =>
    record({ action: "run", kind: "pause", id: "", run, quiet: true, opaque: true }, walk);
  return { kind: "chore", ofTask: true, perform };
}

/** In Ansible, `with_first_found` passes over the names that use an undefined variable. */
function definedParts(node: YamlNode, scope: Scope): Value[] {
  if (Array.isArray(node.value)) return [node.items().flatMap((each) => definedParts(each, scope))];
  if (isMap(node.value))
    return [
      Object.fromEntries(
        [...node.entries].flatMap(([key, each]) => definedParts(each, scope).map((value) => [key, value])),
      ),
    ];
  try {
    return [evaluate(node.value, scope)];
  } catch (error) {
    if (error instanceof UndefinedName) return [];
    throw error;
  }
}

function itemsOf({ keyword, items }: Loop, scope: Scope): Value {
  const caller = contextFor({ text: "", span: items.span }, scope);
  const value =
    caller.jinja && keyword === "with_first_found"
      ? (definedParts(items, scope)[0] ?? [])
      : evaluate(items.value, scope);
  if (value instanceof Unknown) return value;
  if (keyword === "loop" || keyword === "with_list") {
    if (Array.isArray(value)) return value;
    const hint = isMap(value)
      ? `${caller.jinja ? "name | dict2items" : "{{dict2items name}}"} turns a map into a list`
      : 'name a variable as "{{name}}"';
    throw new Problem("type", `${keyword} needs a list, but got ${typeName(value)}`, { hint });
  }
  // These two do not look inside their items, which may have unknown parts.
  if (keyword === "with_items") return [value].flat(2);
  if (keyword === "with_dict" && !Array.isArray(value)) return defined(caller.apply("filter", "dict2items", [value]));
  if (keyword === "with_subelements" && !caller.jinja) {
    const [list = null, key = null, options = null] = asList(value);
    return defined(caller.apply("filter", "subelements", [list, key, member(options, "skip_missing") ?? false]));
  }
  if (keyword === "with_nested" && !caller.jinja) return defined(caller.apply("filter", "product", asList(value)));
  return finalize(runLookup(keyword.slice("with_".length), [value].flat(), {}, caller));
}

export function endLoop({ register }: Task, { progress }: Walk): void {
  const { loopResults: results, loopFailure } = progress;
  progress.loopFailure = undefined;
  const any = (key: string): Value => {
    const flags = results.map((result) => member(result, key));
    return flags.includes(true) || (flags.find((flag) => flag instanceof Unknown) ?? false);
  };
  const skipped = results.every((result) => member(result, "skipped") === true);
  // An unknown result may stand for any number of turns.
  const whole = results.some((result) => result instanceof Unknown);
  if (register !== undefined)
    progress.facts.set(
      register,
      whole ? UNKNOWN : { results, changed: any("changed"), failed: any("failed"), skipped },
    );
  if (loopFailure) throw loopFailure;
}
