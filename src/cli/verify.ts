import { verify } from "../commands/verify.js";
import type { Invocation } from "./flags.js";
import { printChecks, printRecap } from "./output/hosts.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await runHosts(invocation, verify);
  return conclude(report, invocation, {
    body: () => report.hosts.forEach(printChecks),
    recap: () => printRecap(report.hosts, false, invocation.flags.verbose),
  });
}
