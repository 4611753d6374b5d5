import type { Invocation } from "./flags.js";
import { printChanges, printChecks, printRecap } from "./output/hosts.js";
import { run as plan } from "./plan.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { dryRun, check, diff = false, verbose } = invocation.flags;
  if (dryRun || check) return plan(invocation);
  const { report, streamed } = await runHosts(invocation, "apply");
  return conclude(report, invocation, {
    body() {
      for (const host of report.hosts) {
        if (!streamed) printChanges(host, diff);
        if (verbose) printChecks(host);
      }
    },
    recap: () => printRecap(report.hosts, false, verbose),
  });
}
