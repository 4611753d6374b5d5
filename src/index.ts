import type { RunOptions } from "./engine/hosts/fleet.js";
import type { Report } from "./engine/report.js";
import { runProject } from "./engine/run.js";
import type { Project } from "./project/model.js";

export { load } from "./engine/load.js";
export type { HostReport, Report, RunEvent } from "./engine/report.js";
export type { ProjectOptions } from "./project/project.js";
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
