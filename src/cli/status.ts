import { loadInventory } from "../commands/load.js";
import { status } from "../commands/status.js";
import { plural } from "../common/plural.js";
import { showUnit, unitKey } from "../formats/quadlet/names.js";
import { shortId } from "../host/probes/images.js";
import type { ReportedService } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject, withProgress } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { report } = await withProgress(invocation, false, (options) =>
    status(loadProject(invocation, loadInventory), options),
  );
  return conclude(report, invocation, {
    body() {
      for (const { name, services } of report.hosts) if (services) print(name, services);
    },
  });
}

function print(host: string, services: readonly ReportedService[]): void {
  if (services.length === 0) out.line(["bold", host], "  ", ["dim", "no managed services"]);
  const names = services.map(({ unit, home = "" }) => showUnit(unitKey(home, unit)));
  const width = Math.max(...names.map((name) => name.length));
  for (const [
    index,
    { stack, generation, state, detail, restarts, seconds, ok, health, held, images = [] },
  ] of services.entries()) {
    if (stack !== services[index - 1]?.stack)
      out.line(["bold", host], "  ", ["dim", `${stack}, generation ${generation}`]);
    out.line(
      `  ${names[index]?.padEnd(width)}  `,
      [ok ? "green" : "red", `${state} (${detail})`],
      seconds !== undefined && ` for ${duration(seconds)}`,
      health !== undefined && [health === "unhealthy" ? "red" : "dim", `, ${health}`],
      restarts > 0 && ["yellow", `, ${plural(restarts, "restart")}`],
      held !== undefined && ["yellow", held === "masked" ? ", held by a mask" : ", held"],
      images.length > 0 && ["dim", `  ${images.map(({ name, id }) => `${name} ${shortId(id)}`).join(", ")}`],
      images.some(({ tag_moved }) => tag_moved) && ["yellow", " (the tag has moved)"],
    );
  }
}

function duration(seconds: number): string {
  const [size, unit] = (
    [
      [86_400, "d"],
      [3600, "h"],
      [60, "min"],
    ] as const
  ).find(([each]) => seconds >= each) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}
