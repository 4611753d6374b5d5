import type { Invocation } from "./flags.js";
import { planPrinter } from "./output/run.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await runHosts(invocation, "plan");
  const status = conclude(report, invocation, planPrinter(report, invocation.flags));
  const pending = report.hosts.some(({ changes }) => changes.length > 0);
  return status === 0 && pending && invocation.flags.detailedExitcode ? 3 : status;
}
