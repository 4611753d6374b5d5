import { Diagnostics } from "../common/diagnostic.js";
import { writtenTasks } from "../project/all-tasks.js";
import { makeReport, reportDiagnostic } from "../report/report.js";
import { Template } from "../template/template.js";
import { Selection } from "../variables/selection.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

interface Wanted {
  readonly listHosts?: boolean;
  readonly listTasks?: boolean;
  readonly listTags?: boolean;
}

/** Prints each play's hosts, tasks or tags, laid out as `ansible-playbook` does it. */
export function listPlays(invocation: Invocation, { listHosts, listTasks, listTags }: Wanted): number {
  const project = loadProject(invocation);
  const diagnostics = new Diagnostics();
  diagnostics.add(...project.diagnostics);
  const selection = project.whole ? new Selection(project, invocation.flags, diagnostics) : undefined;
  const report = makeReport(
    diagnostics.all.map((each) => reportDiagnostic(each, project.vault.secrets)),
    [],
  );
  const tags = (all: readonly string[]): string => `TAGS: [${[...new Set(all)].sort().join(", ")}]`;
  const body = (): void => {
    out.line(`playbook: ${invocation.playbook}`);
    for (const [index, play] of project.plays.entries()) {
      const hosts = selection?.hostsOf(play) ?? [];
      const tasks = writtenTasks(play.steps).filter((task) => selection?.includes(task));
      out.line("");
      out.line(`  play #${index + 1} (${play.pattern}): ${play.name}    ${tags(play.base.tags)}`);
      if (listHosts)
        for (const line of [`hosts (${hosts.length}):`, ...hosts.map((host) => `  ${host}`)]) out.line(`    ${line}`);
      if (listTasks) out.line("    tasks:");
      for (const {
        name: { value },
        role,
        tags: own,
      } of listTasks ? tasks : [])
        out.line(
          `      ${role ? `${role.name} : ` : ""}${value instanceof Template ? value.text : String(value)}    ${tags(own)}`,
        );
      if (listTags) out.line(`      TASK ${tags(tasks.flatMap((task) => task.tags))}`);
    }
  };
  return conclude(report, invocation, { body });
}
