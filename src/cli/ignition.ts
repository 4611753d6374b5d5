import { firstBootConfig } from "../commands/ignition.js";
import { Problem } from "../common/diagnostic.js";
import type { Invocation } from "./flags.js";
import { writeResult } from "./output/file.js";
import { err } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

export function run(invocation: Invocation): number {
  const { flags } = invocation;
  const { host = "", output = flags.out ?? "-", json } = flags;
  if (json && output === "-") throw new Problem("usage", "with --json, the config needs --output");
  const { report, text, holdsSecret } = firstBootConfig(loadProject(invocation), { ...flags, host });
  if (holdsSecret && output === "-" && process.stdout.isTTY)
    throw new Problem("usage", "this config holds secrets, so it is not printed to a terminal", {
      hint: "give --output FILE",
    });
  if (text !== undefined) writeResult(output, text, holdsSecret ? "private" : "keep");
  return conclude(report, invocation, {
    recap() {
      const { left = [] } = report.hosts[0] ?? {};
      if (left.length > 0) err.line(["bold", "left for the first apply:"]);
      for (const { task, reason } of left) err.line(`  ${task}`, ["dim", ` (${reason})`]);
    },
  });
}
