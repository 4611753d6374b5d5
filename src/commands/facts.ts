import type { HostRun } from "../apply/host-run.js";
import { Problem, Problems } from "../common/diagnostic.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { previewPlays } from "../fleet/plays.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Evaluates the facts that each host's roles export. A host fails if one of them has no value. */
export function facts(project: Project, options: RunOptions = {}): Promise<Report> {
  const validation = new Validation(project, options, { purpose: "read", readOnly: true });
  return Fleet.command(validation, { ...options, dryRun: false }, (fleet) => previewPlays(fleet, requireFacts));
}

function requireFacts({ state }: HostRun): void {
  const lacking = [...state.checkpoint.flow.exported.values()].filter((value) => value instanceof Problem);
  if (lacking.length > 0) throw new Problems(lacking.flatMap((problem) => problem.diagnostics));
}
