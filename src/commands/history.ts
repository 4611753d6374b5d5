import type { RunOptions } from "../fleet/fleet.js";
import { stackId, storedState } from "../host/generations.js";
import { stackOf } from "../plan/resources/stack-state.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { onEachHost, readable } from "./stored-state.js";

/** Lists the stack's generations on each host. */
export function history(project: Project, options: RunOptions): Promise<Report> {
  return onEachHost(project, options, async (host) => {
    const state = await host.read((view) => view.see(storedState(stackId(stackOf(host.run, host.info)))));
    const stored = readable(state.stacks[0]?.generations ?? [], host);
    const generations = stored.map(
      ({ number, stack, time, who, commit, restores, changes, edited, replaced = [] }) => ({
        ...{ number, stack, time, who, commit, restores, changes },
        edited: edited.map(({ path, sha256 }) => ({ path, copy: `${state.folder}/objects/${sha256}` })),
        originals: replaced.flatMap(({ path, before }) =>
          before?.sha256 ? { path, copy: `${state.folder}/objects/${before.sha256}` } : [],
        ),
      }),
    );
    host.log.note({ generation: generations.at(-1)?.number, generations });
  });
}
