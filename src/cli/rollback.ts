import { rollback } from "../commands/rollback.js";
import type { Invocation } from "./flags.js";
import { applyPrinter, planPrinter } from "./output/run.js";
import { conclude, loadProject, withProgress } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const dryRun = flags.dryRun === true || flags.check === true;
  const { report, streamed } = await withProgress(invocation, !dryRun, (options) =>
    rollback(loadProject(invocation), { ...options, to: flags.to, dryRun }),
  );
  return conclude(report, invocation, dryRun ? planPrinter(report, flags) : applyPrinter(report, streamed, flags));
}
