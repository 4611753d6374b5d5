import { verifyHost } from "../apply/verify.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { previewPlays } from "../fleet/plays.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Runs the service checks and role checks alone. */
export function verify(project: Project, options: RunOptions = {}): Promise<Report> {
  const validation = new Validation(project, options, { purpose: "read", readOnly: true });
  return Fleet.command(validation, { ...options, dryRun: false }, (fleet) =>
    previewPlays(fleet, (host) => verifyHost(host, fleet.settings.settle)),
  );
}
