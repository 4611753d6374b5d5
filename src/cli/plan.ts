import type { Invocation } from "./flags.js";
import { printChanges, printRecap } from "./output/hosts.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await runHosts(invocation, "plan");
  const status = conclude(report, invocation, {
    body() {
      for (const host of report.hosts) printChanges(host, true);
    },
    recap: () => printRecap(report.hosts, true, invocation.flags.verbose),
  });
  const pending = report.hosts.some(({ changes }) => changes.length > 0);
  return status === 0 && pending && invocation.flags.detailedExitcode ? 3 : status;
}
