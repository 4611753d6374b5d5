import { history } from "../commands/history.js";
import { plural } from "../common/plural.js";
import type { ReportedGeneration } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject, withProgress } from "./run-hosts.js";

/** Without -v, a generation shows this many of its changes. */
const SHOWN = 5;

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await withProgress(invocation, false, (options) => history(loadProject(invocation), options));
  return conclude(report, invocation, {
    body() {
      for (const { name, generations } of report.hosts) {
        if (!generations) continue;
        out.line(["bold", name], "  ", ["dim", generations[0]?.stack ?? "no generations"]);
        for (const generation of generations.toReversed()) print(generation, invocation.flags.verbose === true);
      }
    },
  });
}

function print(
  { number, time, who, commit, restores, changes, edited, originals }: ReportedGeneration,
  all: boolean,
): void {
  const parts = [
    time.replace("T", " ").replace(/\.\d+Z$/, " UTC"),
    who,
    commit?.replace(/^(.{10})[\da-f]*/, "$1"),
    restores !== undefined && `back to ${restores}`,
  ];
  out.line(["bold", String(number).padStart(4)], `  ${parts.filter(Boolean).join("  ")}`);
  const shown = all ? changes : changes.slice(0, SHOWN);
  for (const { action, kind, id } of shown)
    out.line(`        ${action} ${kind === "service" ? "" : `${kind} `}${id.trim().split("\n")[0]}`);
  if (shown.length < changes.length)
    out.line(["dim", `        and ${plural(changes.length - shown.length, "more change")}; -v shows all`]);
  for (const { path, copy } of edited) out.line(["yellow", `        ${path} had been edited; that copy is ${copy}`]);
  for (const { path, copy } of all ? originals : originals.slice(0, SHOWN))
    out.line(["dim", `        the earlier ${path} is kept as ${copy}`]);
}
