import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { applyPlays } from "../fleet/plays.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Converges each host and verifies it. A host that fails is rolled back. */
export function apply(project: Project, options: RunOptions = {}): Promise<Report> {
  return Fleet.command(
    new Validation(project, options, { purpose: "apply" }),
    { ...options, dryRun: false },
    applyPlays,
  );
}
