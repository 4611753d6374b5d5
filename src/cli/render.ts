import { join } from "node:path";
import { render } from "../commands/render.js";
import { plural } from "../common/plural.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

export function run(invocation: Invocation): number {
  const options = { out: ".", ...invocation.flags };
  const report = render(loadProject(invocation), options);
  return conclude(report, invocation, {
    recap() {
      for (const { name, changes } of report.hosts)
        out.line(["bold", name], `  ${plural(changes.length, "file")} in ${join(options.out, name)}`);
    },
  });
}
