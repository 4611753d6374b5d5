import { restoreHost } from "../apply/restore.js";
import { type DryRunOptions, Fleet } from "../fleet/fleet.js";
import { inSeries } from "../fleet/serial.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

export interface RollbackOptions extends DryRunOptions {
  /** The default is the generation before each host's newest. */
  readonly to?: number;
}

/** Returns each host to an earlier generation. It is a run like any other, with the generation in place of the roles. */
export function rollback(project: Project, options: RollbackOptions): Promise<Report> {
  return Fleet.command(new Validation(project, options, { connectOnly: true }), options, (fleet) =>
    // Going back is a release too, so it keeps to `serial`.
    inSeries(fleet, fleet.names, (host, others) => restoreHost(host, others, options.to, fleet.settings)),
  );
}
