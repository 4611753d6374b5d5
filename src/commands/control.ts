import { keepChanges, runErrands } from "../apply/errands.js";
import { verifyHost } from "../apply/verify.js";
import { type DryRunOptions, Fleet } from "../fleet/fleet.js";
import { inSeries } from "../fleet/serial.js";
import { Validation } from "../fleet/validation.js";
import type { Order } from "../plan/agenda.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { type FoundUnit, findUnit, serviceNamed } from "./find-unit.js";

/** Starts, stops or restarts a unit on the hosts that have it. That makes no generation, and a failure is undone. */
export function control(
  project: Project,
  action: Order["action"],
  name: string,
  options: DryRunOptions,
): Promise<Report> {
  serviceNamed(name);
  return Fleet.command(
    new Validation(project, options, { connectOnly: true, everyHost: true }),
    options,
    async (fleet) => {
      const found = await findUnit(fleet, name);
      await inSeries(fleet, [...found.keys()], async (host, others) => {
        const { unit, generations } = found.get(host.info.name) as FoundUnit;
        await runErrands(host, others, [{ kind: "order", action, unit }], fleet.settings);
        const { desired, touched } = host.state.checkpoint.services;
        const checks = generations
          .flatMap((each) => each.checks)
          .filter(({ units }) => units?.some((each) => desired.has(each) || touched.has(each)));
        if (action !== "stop" && !options.dryRun) await verifyHost(host, fleet.settings.settle, checks);
        await keepChanges(host);
      });
    },
  );
}
