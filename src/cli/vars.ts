import { loadAnyway } from "../commands/load.js";
import { variablesOf } from "../commands/vars.js";
import type { ReportedVariable } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

export function run(invocation: Invocation): number {
  const { flags, words: [host = "", name] = [] } = invocation;
  const asked = { ...invocation, playbook: flags.playbook };
  const project = loadProject(asked, loadAnyway);
  const report = variablesOf(project, { ...flags, host, name });
  return conclude(report, invocation, {
    body() {
      for (const variable of report.hosts[0]?.variables ?? [])
        print(variable, name !== undefined || flags.verbose === true);
    },
  });
}

function print({ name, value, error, file, line, play, role, overrides }: ReportedVariable, withLosers: boolean): void {
  const reach = [play !== undefined && `in the play "${play}"`, role !== undefined && `for the role ${role}`];
  const where = [file === undefined ? "built in" : file === "--extra-vars" ? file : `${file}:${line}`, ...reach]
    .filter(Boolean)
    .join(", ");
  out.line(["bold", name], ": ", error === undefined ? JSON.stringify(value) : ["red", error], ["dim", `  # ${where}`]);
  for (const loser of withLosers ? overrides : []) out.line(["dim", `  beats ${loser.file}:${loser.line}`]);
}
