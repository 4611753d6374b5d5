export { apply } from "./commands/apply.js";
export { load } from "./commands/load.js";
export { plan } from "./commands/plan.js";
export { verify } from "./commands/verify.js";
export type { RunOptions } from "./fleet/fleet.js";
/** A Project is for passing to the functions above. Its fields are private. */
export type { Project } from "./project/model.js";
export type { ProjectOptions } from "./project/project.js";
export type { HostReport, Report, RunEvent } from "./report/report.js";
