import { facts } from "../commands/facts.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, runHosts } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await runHosts(invocation, facts);
  return conclude(report, invocation, {
    body() {
      for (const { name, facts, status } of report.hosts) {
        out.line(["bold", name], Object.keys(facts).length === 0 && status === "ok" && ": its roles export nothing");
        for (const [fact, value] of Object.entries(facts)) out.line(`  ${fact}: ${JSON.stringify(value)}`);
      }
    },
  });
}
