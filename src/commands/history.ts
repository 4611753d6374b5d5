import type { RunOptions } from "../fleet/fleet.js";
import { repositoryOf } from "../formats/quadlet/images.js";
import { bareName, homeOf } from "../formats/quadlet/names.js";
import { type ServiceRecord, stackId, storedState } from "../host/generations.js";
import { stackOf } from "../plan/resources/stack-state.js";
import type { Project } from "../project/model.js";
import type { Report, ReportedGeneration } from "../report/report.js";
import { onEachHost, readable } from "./stored-state.js";

/** Lists the stack's generations on each host. */
export function history(project: Project, options: RunOptions): Promise<Report> {
  return onEachHost(project, options, async (host) => {
    const state = await host.read((view) => view.see(storedState(stackId(stackOf(host.run, host.info)))));
    const stored = readable(state.stacks[0]?.generations ?? [], host);
    const generations = stored.map(
      ({ number, stack, time, who, commit, restores, changes, edited, replaced = [], services }, index) => ({
        ...{ number, stack, time, who, commit, restores, changes },
        images: imageChanges(stored[index - 1]?.services ?? [], services),
        edited: edited.map(({ path, sha256 }) => ({ path, copy: `${state.folder}/objects/${sha256}` })),
        originals: replaced.flatMap(({ path, before }) =>
          before?.sha256 ? { path, copy: `${state.folder}/objects/${before.sha256}` } : [],
        ),
      }),
    );
    host.log.note({ generation: generations.at(-1)?.number, generations });
  });
}

function imageChanges(
  earlier: readonly ServiceRecord[],
  later: readonly ServiceRecord[],
): ReportedGeneration["images"] {
  return later.flatMap(({ unit, images = [] }) => {
    const had = earlier.find((each) => each.unit === unit)?.images ?? [];
    return images
      .filter(({ id }) => !had.some((each) => each.id === id))
      .map((after) => {
        const before =
          had.length === 1 ? had[0] : had.find(({ name }) => repositoryOf(name) === repositoryOf(after.name));
        return { unit: bareName(unit), home: homeOf(unit) || undefined, before, after };
      });
  });
}
