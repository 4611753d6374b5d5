import { hasUnknown, toText, type Value, type ValueMap } from "../../common/value.js";
import type { Outcome } from "../../modules/module.js";
import { evaluateArguments } from "../../project/arguments.js";
import { expandHosts } from "../../project/host-names.js";
import type { Task } from "../../project/model.js";
import { YamlNode } from "../../project/yaml.js";
import type { GroupChange } from "../../variables/run-inventory.js";
import { vetNewHost } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import type { Planner } from "../planner.js";
import { endHost } from "./blocks.js";

export function isRegrouping({ action }: Task): boolean {
  return action.schema === "tasks/add_host" || action.schema === "tasks/group_by";
}

function names(value: Value | undefined): string[] {
  return [value ?? []]
    .flat()
    .flatMap((each) => toText(each).split(","))
    .map((each) => each.trim())
    .filter(Boolean);
}

/** Plans `add_host` or `group_by`. Undefined if its arguments are not known yet. */
export function planRegrouping(task: Task, scope: Variables, planner: Planner): Outcome | undefined {
  const { run, state, step } = planner;
  const { host } = planner.input;
  const args = evaluateArguments(task.action, scope);
  const adds = task.action.schema === "tasks/add_host";
  const ask = (change: GroupChange): void => state.update({ groupChanges: [...state.flow.groupChanges, change] });
  if (adds) vetNewHost(args, scope);
  if (hasUnknown(args) || step.info.conditional) {
    ask({ host: host.name, groups: [], unsure: true });
    // The groups may have variables of any name.
    if (!adds) state.variables.load({ anything: true });
    return undefined;
  }
  const own = (): string[] =>
    [toText(args.key ?? null), ...names(args.parents)].map((each) => each.replaceAll(" ", "-"));
  const change: GroupChange = adds ? newHost(args, task) : { host: host.name, groups: own() };
  const { groups, vars } = change;
  ask(change);
  if (change.host === host.name)
    state.variables.load({
      regrouped: { before: host.inventory, after: run.inventory.current.extend(scope.inventory, groups, vars) },
    });
  return {
    result: adds ? { add_host: { host_name: change.host, groups: [...groups] } } : { add_group: groups[0] ?? null },
  };
}

function newHost({ name = null, groups, ...vars }: ValueMap, { action: { args } }: Task): GroupChange {
  const {
    names: [host = ""],
    port,
  } = expandHosts(toText(name), args.span, 1);
  const all = Object.entries({ ...(port && { ansible_port: port }), ...vars });
  return {
    host,
    groups: names(groups),
    vars: new Map(all.map(([key, value]) => [key, new YamlNode(value, (args.get(key) ?? args).span)])),
  };
}

/** Ends the play at once for a host that earlier plays have not put in its groups. */
export function leaveUnlessMember(planner: Planner): void {
  const { play, run, step, state, view } = planner;
  const { host } = planner.input;
  if (run.inventory.matching(play?.pattern ?? "").includes(host.name)) return;
  step.describe({ conditional: view.offline || run.inventory.unsure });
  if (step.info.conditional) state.variables.load({ anything: true });
  endHost(planner);
}
