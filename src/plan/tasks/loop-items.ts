import { Problem } from "../../common/diagnostic.js";
import { isJinja } from "../../common/source.js";
import { isMap, member, typeName, UNKNOWN, Unknown, type Value, type ValueMap } from "../../common/value.js";
import type { Loop } from "../../project/model.js";
import type { YamlNode } from "../../project/yaml.js";
import { asList } from "../../template/helpers/helper.js";
import { loopPosition } from "../../template/jinja/objects.js";
import { runLookup } from "../../template/lookups/index.js";
import { finalize } from "../../template/output.js";
import { defined, type Scope, UndefinedName } from "../../template/scope.js";
import { contextFor, evaluate } from "../../template/template.js";
import type { Variables } from "../../variables/variables.js";
import type { TaskWork, Turn } from "../agenda.js";
import type { Planner } from "../planner.js";

export const UNKNOWN_TURN: Turn = { items: [UNKNOWN], index: 0, unsure: true };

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

/** The variables that a task sees. */
export function scopeOf(work: TaskWork, planner: Planner): Variables {
  return planner.scope(work.task, localsOf(work), work.localsDependOn);
}

export function turnsOf(loop: Loop, scope: Scope): Turn[] {
  const items = itemsOf(loop, scope);
  return Array.isArray(items) ? items.map((_, index) => ({ items, index })) : [UNKNOWN_TURN];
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
  // with_items and with_dict do not look inside their items, which may have unknown parts.
  if (keyword === "with_items") return [value].flat(2);
  if (keyword === "with_dict" && !Array.isArray(value)) return defined(caller.apply("filter", "dict2items", [value]));
  if (keyword === "with_subelements" && !caller.jinja) {
    const [list = null, key = null, options = null] = asList(value);
    return defined(caller.apply("filter", "subelements", [list, key, member(options, "skip_missing") ?? false]));
  }
  if (keyword === "with_nested" && !caller.jinja) return defined(caller.apply("filter", "product", asList(value)));
  return finalize(runLookup(keyword.slice("with_".length), [value].flat(), {}, caller));
}
