import { hasUnknown, toText, type Value, type ValueMap } from "../../common/value.js";
import type { Outcome } from "../../modules/module.js";
import { evaluateArguments } from "../../project/arguments.js";
import { expandHosts } from "../../project/host-names.js";
import { selectHosts } from "../../project/host-pattern.js";
import type { Task } from "../../project/model.js";
import { YamlNode } from "../../project/yaml.js";
import { vetNewHost } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import type { Walk } from "../planner.js";
import { endHost } from "./blocks.js";

/** What `add_host` or `group_by` has asked for. It takes effect for other hosts when the play is over. */
export interface GroupChange {
  readonly host: string;
  readonly groups: readonly string[];
  readonly vars?: ReadonlyMap<string, YamlNode>;
  /** Whether it happens, or which groups it is about, is not known yet. */
  readonly unsure?: boolean;
}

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
export function planRegrouping(task: Task, scope: Variables, walk: Walk): Outcome | undefined {
  const { progress, step, host, run } = walk;
  const args = evaluateArguments(task.action, scope);
  const adds = task.action.schema === "tasks/add_host";
  if (adds) vetNewHost(args, scope);
  if (hasUnknown(args) || step.conditional) {
    progress.joining = [...progress.joining, { host: host.name, groups: [], unsure: true }];
    // The groups may have variables of any name.
    if (!adds) progress.loaded = { ...progress.loaded, anything: true };
    return undefined;
  }
  const joining = adds
    ? newHost(args, task)
    : {
        host: host.name,
        groups: [toText(args.key ?? null), ...names(args.parents)].map((each) => each.replaceAll(" ", "-")),
      };
  progress.joining = [...progress.joining, joining];
  if (joining.host === host.name)
    progress.loaded = {
      ...progress.loaded,
      inventory: run.inventory.extend(progress.loaded.inventory ?? host.inventory, joining.groups, joining.vars),
    };
  return {
    result: adds
      ? { add_host: { host_name: joining.host, groups: [...joining.groups] } }
      : { add_group: joining.groups[0] ?? null },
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
export function leaveUnlessMember(walk: Walk): void {
  const { play, run, host, step, progress, view } = walk;
  const member = selectHosts(play?.pattern ?? "", run.inventory).hosts.includes(host.name);
  step.conditional = !member && (view.offline || run.regroupingUnsure);
  if (step.conditional) progress.loaded = { ...progress.loaded, anything: true };
  if (!member) endHost(walk);
}
