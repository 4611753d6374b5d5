import { type ValidateOptions, Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Checks everything that can be checked with no connection. */
export function validate(project: Project, options: ValidateOptions = {}): Report {
  return new Validation(project, options, { offline: true }).report();
}
