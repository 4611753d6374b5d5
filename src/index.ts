import type { RunOptions } from "./fleet/fleet.js";
import { runProject } from "./fleet/plays.js";
import type { Project } from "./project/model.js";
import type { Report } from "./report/report.js";

export { load } from "./commands/load.js";
export type { ProjectOptions } from "./project/project.js";
export type { HostReport, Report, RunEvent } from "./report/report.js";
/** A Project is for passing to the functions below. Its fields are private. */
export type { Project, RunOptions };

/** Finds what `apply` would change, and changes nothing. */
export function plan(project: Project, options: RunOptions = {}): Promise<Report> {
  return runProject(project, "plan", options);
}

/** Converges each host and verifies it. A host that fails is rolled back. */
export function apply(project: Project, options: RunOptions = {}): Promise<Report> {
  return runProject(project, "apply", options);
}

/** Runs the service checks and role checks alone. */
export function verify(project: Project, options: RunOptions = {}): Promise<Report> {
  return runProject(project, "verify", options);
}
