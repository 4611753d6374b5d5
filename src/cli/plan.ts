import { plan } from "../commands/plan.js";
import { exitStatus } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { printMarkdown } from "./output/markdown.js";
import { planPrinter } from "./output/run.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await runHosts(invocation, plan);
  const { flags } = invocation;
  if (flags.format === "markdown") printMarkdown(report);
  const status =
    flags.format === "markdown" ? exitStatus(report) : conclude(report, invocation, planPrinter(report, flags));
  const pending = report.hosts.some(({ changes }) => changes.length > 0);
  return status === 0 && pending && flags.detailedExitcode ? 3 : status;
}
