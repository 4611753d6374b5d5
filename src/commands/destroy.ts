import { commit } from "../apply/commit.js";
import { runErrands } from "../apply/errands.js";
import { type DryRunOptions, Fleet } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { type ConfirmOptions, confirmed } from "./confirm.js";

/** Stops and removes a stack's units, env files and secrets. It is a generation, so a rollback brings them back. */
export function destroy(project: Project, options: DryRunOptions & ConfirmOptions): Promise<Report> {
  return confirmed(options, (given) =>
    Fleet.command(new Validation(project, given, { connectOnly: true }), given, (fleet) =>
      fleet.each(fleet.names, async (host, others) => {
        await runErrands(host, others, [{ kind: "destroy" }], fleet.settings);
        if (!host.state.stack?.latest)
          host.log.warn("no-generation", `this host has no stack ${host.state.stack?.name}`);
        await commit(host);
        fleet.end(host);
      }),
    ),
  );
}
