import { setTimeout as sleep } from "node:timers/promises";
import type { Diagnostic } from "../common/diagnostic.js";
import { showUnit } from "../formats/quadlet/names.js";
import { unitNamed } from "../host/probes/units.js";
import { lastLogLines, outOfMemoryNote } from "../host/unit-logs.js";
import { hasFinished, type Watched } from "../plan/checks.js";
import type { ReportedCheck } from "../report/report.js";
import { awaitHealth } from "./health.js";
import { containerFault, faultOf, isUnsteady, type Look, lookAt, showsInItsUnit, slowFault } from "./service-faults.js";
import type { HostSession } from "./session.js";

/** How many seconds before the end of the watch the containers are looked at, and `nearTheEnd` is called. */
const LAST_MOMENT = 0.5;

/** What watching services or running checks has found. */
export interface Findings {
  readonly checks: ReportedCheck[];
  readonly faults: Diagnostic[];
}

/**
 * Watches all of the services at once for `seconds`, if any was just started or looks unsteady, and then waits for
 * their health checks. A service that dies only now and then is a fault with `strict`, and otherwise a warning.
 */
export async function watchServices(
  host: HostSession,
  services: readonly Watched[],
  seconds: number,
  strict = false,
  nearTheEnd: () => void = () => {},
): Promise<Findings> {
  const units = services.map(({ unit }) => unit);
  const fresh = (unit: string): boolean =>
    services.some((each) => each.unit === unit && each.fresh && !hasFinished(each.state));
  const look = (): Promise<Look[]> => host.read((view) => lookAt(units, view, fresh));
  const wait = async (): Promise<void> => {
    host.log.doing(
      `watching ${units.length === 1 ? showUnit(units[0] ?? "") : `${units.length} services`} for ${seconds} s`,
    );
    // If only the units are compared, the watch has begun with the look at them.
    const watched = watchesAnyway && !olderPods ? host.ageOf(units.map((unit) => unitNamed(unit))) : 0;
    const end = performance.now() / 1000 + seconds - watched;
    const left = (): number => Math.max(0, end - performance.now() / 1000);
    let onlyUnits = false;
    if (watchesAnyway && left() >= 2 * LAST_MOMENT) {
      await sleep((left() - LAST_MOMENT) * 1000);
      nearTheEnd();
      host.invalidate();
      onlyUnits = (await look()).every(showsInItsUnit);
    }
    await sleep(left() * 1000);
    if (onlyUnits) host.askAgain(units.map((unit) => unitNamed(unit)));
    else host.invalidate();
  };
  const watchesAnyway = seconds > 0 && units.some(fresh);
  // Only Podman knows the restarts of a .kube's containers, and those that this run has started have had none.
  const olderPods = services.some(({ fresh: started, state }) => !started && state.SourcePath.endsWith(".kube"));
  const before =
    watchesAnyway && !olderPods
      ? services.map(({ state }): Look => ({ state, containers: [], restarts: [] }))
      : await look();
  if (watchesAnyway || (seconds > 0 && before.some(isUnsteady))) await wait();
  const after = await look();
  const stays = (index: number, now: Look): string | undefined => {
    const [{ state, fresh: started }, { containers }] = [services[index] as Watched, before[index] as Look];
    return (
      faultOf(state, now.state) ??
      containerFault(started ? now.containers.map((each) => ({ ...each, restarts: 0 })) : containers, now.containers)
    );
  };
  const allUp = after.every((now, index) => services[index]?.skipped || stays(index, now) === undefined);
  const verdicts = await awaitHealth(host, allUp ? after.flatMap(({ containers }) => containers) : []);

  const { checks, faults }: Findings = { checks: [], faults: [] };
  for (const [index, { unit, role, skipped }] of services.entries()) {
    const now = after[index] as Look;
    const [name, slow] = [showUnit(unit), slowFault(now)];
    const down = skipped ? undefined : (stays(index, now) ?? (strict ? slow : undefined));
    const sick = now.containers.find((each) => verdicts.get(each)?.health === "unhealthy");
    const detail = down ?? (sick && `its container ${sick.name} fails its health check`);
    const claim = skipped ?? (hasFinished(now.state) ? "has finished" : "is running");
    checks.push({ name: `${name} ${claim}`, ok: detail === undefined, role, detail });
    for (const each of now.containers.filter((one) => verdicts.get(one)?.health === "unknown"))
      host.log.warn("health-unknown", `${name} has not passed its health check yet, and is still in its start period`, {
        output: verdicts.get(each)?.output,
      });
    if (detail === undefined && slow !== undefined) host.log.warn("service-dying", `${name} is up now, but ${slow}`);
    if (detail === undefined) continue;
    const output = [sick && verdicts.get(sick)?.output.trim(), await lastLogLines(await host.shell(), [unit])]
      .filter(Boolean)
      .join("\n");
    const [code, what] = down ? ["service-down", "is not staying up"] : ["unhealthy", "is unhealthy"];
    faults.push({
      severity: "error",
      code,
      message: `${name} ${what}: ${detail}${await outOfMemoryNote(await host.shell(), [unit])}`,
      output,
    });
  }
  return { checks, faults };
}
