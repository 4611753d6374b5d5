import { globRegex } from "../../formats/python/regex.js";
import { Template } from "../../template/template.js";
import { tasksOf } from "../all-tasks.js";
import { isLocalName } from "../host-names.js";
import { selectHosts } from "../host-pattern.js";
import type { Inventory, Play, Task } from "../model.js";

/** What may be the text of one of a task's arguments. Each tag in it stands for anything. */
function shapesOf({ action: { args, spreads = [] } }: Task, key: string): string[] {
  if (spreads.length > 0) return ["*"];
  return (args.get(key)?.items() ?? []).flatMap(({ value }) =>
    (value instanceof Template ? value.text.replace(/\{[{%].*[%}]\}/s, "*") : String(value))
      .split(",")
      .map((each) => each.trim().replaceAll(" ", "-")),
  );
}

/**
 * Finds the plays whose hosts `group_by` or `add_host` decide. Such a play is given each host that may turn out to be
 * in it, so that all are validated before any is touched. The run then leaves out those that are not.
 */
export function withDynamicGroups(plays: readonly Play[], inventory: Inventory): Play[] {
  const mayJoin: { group: RegExp; name: string; hosts: readonly string[] }[] = [];
  const played = new Set<string>();
  let changing = false;
  return plays.map((written) => {
    const words = written.pattern.match(/[^\s,:&!]+/g) ?? [];
    const joining = mayJoin.filter(({ group, name }) =>
      words.some((word) => group.test(word) || globRegex(word).test(name)),
    );
    // A host that is left out by a group it may join is taken in, and a term that narrows may hold for any host.
    const widest = written.pattern.replace(/(^|[,:])\s*[&!][^,:]*/g, "") || "all";
    const hosts =
      joining.length > 0
        ? [...new Set([...selectHosts(widest, inventory).hosts, ...joining.flatMap((each) => each.hosts)])]
        : written.hosts;
    const play = changing
      ? { ...written, hosts, regrouped: joining.length > 0 ? ("some" as const) : ("new hosts" as const) }
      : written;
    for (const host of hosts) if (!isLocalName(host)) played.add(host);
    for (const task of tasksOf(play)) {
      const adds = task.action.schema === "tasks/add_host";
      if (!adds && task.action.schema !== "tasks/group_by") continue;
      changing = true;
      const names = shapesOf(task, "name").map(globRegex);
      const members = adds ? [...played].filter((host) => names.some((name) => name.test(host))) : hosts;
      for (const name of adds ? shapesOf(task, "groups") : [...shapesOf(task, "key"), ...shapesOf(task, "parents")])
        mayJoin.push({ group: globRegex(name.replace(/[-_]/g, "?")), name, hosts: members });
    }
    return play;
  });
}
