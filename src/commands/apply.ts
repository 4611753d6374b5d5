import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { applyPlays } from "../fleet/plays.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { type ConfirmOptions, confirmed } from "./confirm.js";
import { plan } from "./plan.js";

/** Converges each host and verifies it. A host that fails is rolled back. */
export function apply(project: Project, options: RunOptions & ConfirmOptions = {}): Promise<Report> {
  return confirmed({ ...options, dryRun: false }, (given) =>
    given.dryRun
      ? plan(project, given)
      : Fleet.command(new Validation(project, given, { purpose: "apply" }), given, applyPlays),
  );
}
