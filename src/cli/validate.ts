import { validate } from "../commands/validate.js";
import { plural } from "../common/plural.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

export function run(invocation: Invocation): number {
  const report = validate(loadProject(invocation), invocation.flags);
  return conclude(report, invocation, {
    recap() {
      if (report.ansible_modules) out.line(`run by Ansible, with no undo: ${report.ansible_modules.join(", ")}`);
      out.line(["green", "valid"], ` for ${plural(report.hosts.length, "host")}`);
    },
  });
}
