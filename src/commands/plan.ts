import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { previewPlays } from "../fleet/plays.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Finds what `apply` would change, and changes nothing. */
export function plan(project: Project, options: RunOptions = {}): Promise<Report> {
  return Fleet.command(
    new Validation(project, options, { purpose: "read" }),
    { ...options, dryRun: true },
    previewPlays,
  );
}
