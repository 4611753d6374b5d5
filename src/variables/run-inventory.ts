import { Problem } from "../common/diagnostic.js";
import type { GroupChange } from "../plan/tasks/regroup.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Play } from "../project/model.js";
import type { HostInfo, RunContext } from "./run-context.js";

/** Changes the run's inventory as a play's `add_host` and `group_by` have asked. Gives the hosts that are new to the run. */
export function regroup(run: RunContext, after: Play, joinings: readonly GroupChange[]): HostInfo[] {
  run.regroupingUnsure ||= joinings.some(({ unsure }) => unsure);
  const sure = joinings.filter(({ unsure }) => !unsure);
  if (sure.length === 0) return [];
  const [hosts, groups] = [new Map(run.inventory.hosts), new Map(run.inventory.groups)];
  for (const { host: name, groups: more, vars } of sure) {
    const info = run.host(name);
    info.inventory = run.inventory.extend(info.inventory, more, vars);
    hosts.set(name, info.inventory);
    for (const group of ["all", ...info.inventory.groups])
      groups.set(group, [...new Set([...(groups.get(group) ?? []), name])]);
  }
  run.setInventory({ ...run.inventory, hosts, groups });

  const { plays } = run.project;
  const later = plays
    .slice(plays.indexOf(after) + 1)
    .map((play) => ({ play, members: selectHosts(play.pattern, run.inventory).hosts }));
  return [...new Set(sure.map(({ host }) => host))].flatMap((name) => {
    const info = run.host(name);
    const gained = later
      .filter(({ play, members }) => members.includes(name) && !info.plays.includes(play))
      .map(({ play }) => play);
    if (gained.length === 0 || !run.selection.admits(name, run.inventory)) return [];
    if (info.plays.length > 0)
      throw new Problem(
        "add-host",
        `add_host puts ${name} in the play "${gained[0]?.name}", and ${name} was validated without that play`,
        {
          hint: "put the host in that group in the inventory",
        },
      );
    info.connections.clear();
    info.plays = later
      .filter(({ play, members }) => members.includes(name) || play.regrouped === "some")
      .map(({ play }) => play);
    run.selection.add(name, info.plays);
    return info;
  });
}
