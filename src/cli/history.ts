import { history } from "../commands/history.js";
import { plural } from "../common/plural.js";
import { showUnit, unitKey } from "../formats/quadlet/names.js";
import { shortId } from "../host/probes/images.js";
import { describeChange, type ReportedGeneration } from "../report/report.js";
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
  { number, time, who, commit, restores, changes, edited, originals, images }: ReportedGeneration,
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
  for (const change of shown) out.line(`        ${describeChange(change)}`);
  if (shown.length < changes.length)
    out.line(["dim", `        and ${plural(changes.length - shown.length, "more change")}; -v shows all`]);
  for (const { unit, home = "", before, after } of images) {
    const was = before && `, and ran ${before.name === after.name ? "" : `${before.name} `}${shortId(before.id)}`;
    out.line(["cyan", `        ${showUnit(unitKey(home, unit))} runs ${after.name} ${shortId(after.id)}${was ?? ""}`]);
  }
  for (const { path, copy } of edited) out.line(["yellow", `        ${path} had been edited; that copy is ${copy}`]);
  for (const { path, copy } of all ? originals : originals.slice(0, SHOWN))
    out.line(["dim", `        the earlier ${path} is kept as ${copy}`]);
}
