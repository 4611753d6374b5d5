import { keepChanges, runErrands } from "../apply/errands.js";
import { type DryRunOptions, Fleet } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Removes the images that tsdeploy has pulled or built, and that nothing needs any more. */
export function prune(project: Project, options: DryRunOptions): Promise<Report> {
  return Fleet.command(new Validation(project, options, { connectOnly: true, everyHost: true }), options, (fleet) =>
    fleet.each(fleet.names, async (host, others) => {
      await runErrands(host, others, [{ kind: "prune" }], fleet.settings);
      await keepChanges(host);
      fleet.end(host);
    }),
  );
}
