import { restoreHost } from "../apply/restore.js";
import { Diagnostics } from "../common/diagnostic.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { batchesOf, rolloutOf, stops } from "../fleet/rollout.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

export interface RollbackOptions extends RunOptions {
  /** The default is the generation before each host's newest. */
  readonly to?: number;
  readonly dryRun?: boolean;
}

/** Returns each host to an earlier generation. It is a run like any other, with the generation in place of the roles. */
export function rollback(project: Project, options: RollbackOptions): Promise<Report> {
  return Fleet.command(new Validation(project, options, { connectOnly: true }), options, async (fleet) => {
    // Going back is a release too, so it keeps to the first `serial` of the playbook.
    const play = project.plays.find(({ serial }) => serial.length > 0 && !options.dryRun);
    const rollout = play ? rolloutOf(play, fleet.run, new Diagnostics()) : { sizes: [], anyErrorsFatal: false };
    let stopped = false;
    for (const batch of batchesOf(fleet.names, rollout)) {
      await fleet.each(batch, async (host, others) => {
        if (stopped) host.log.endAs("skipped");
        else await restoreHost(host, others, options.to, fleet.settings);
        fleet.end(host);
      });
      const failed = batch.map(fleet.host).filter(({ state, log }) => state.stack && log.failure);
      stopped ||= stops(rollout, batch.length, failed.length, 0);
    }
  });
}
