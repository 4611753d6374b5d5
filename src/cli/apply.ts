import { apply } from "../commands/apply.js";
import { askToConfirm } from "./confirm.js";
import type { Invocation } from "./flags.js";
import { applyPrinter } from "./output/run.js";
import { run as runPlan } from "./plan.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  if (flags.dryRun || flags.check) return runPlan(invocation);
  const { report, streamed } = await runHosts(
    invocation,
    (project, options) =>
      apply(project, {
        ...options,
        confirm: flags.confirm ? askToConfirm("Apply this plan?", flags, options) : undefined,
      }),
    true,
  );
  return conclude(report, invocation, applyPrinter(report, streamed, flags));
}
