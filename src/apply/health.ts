import { setTimeout as sleep } from "node:timers/promises";
import { homeOf } from "../formats/quadlet/names.js";
import { sh } from "../formats/shell.js";
import { inManager } from "../host/manager.js";
import type { Container, HealthCheck } from "../host/probes/containers.js";
import type { HostSession } from "./session.js";

/** The seconds for which a new container's check is tried: at least, and at most. Between those, its own settings decide. */
const [LEAST, MOST] = [10, 300];
const RETRY_MS = 500;
/** The exit statuses of `podman exec` when the container no longer runs. */
const GONE = [125, 255];

export interface Verdict {
  /** `unknown` is a container that is still within its own start period when we stop waiting. */
  readonly health: "unhealthy" | "unknown";
  readonly output: string;
}

/**
 * The containers that fail their health check. One that has no verdict yet, or that is new, is tried until it passes or
 * until Podman would have given up on it. Those tries go through `podman exec`, so they do not count as failures.
 */
export async function awaitHealth(
  host: HostSession,
  containers: readonly Container[],
): Promise<Map<Container, Verdict>> {
  const verdicts = new Map<Container, Verdict>();
  const start = performance.now();
  const checkOf = ({ health }: Container): HealthCheck => health as HealthCheck;
  const left = (each: Container): number =>
    Math.min(MOST, Math.max(LEAST, checkOf(each).patience) - each.age) - (performance.now() - start) / 1000;
  let open = containers.filter(({ running, health }) => running && health !== undefined && health.status !== "healthy");
  for (const each of open) verdicts.set(each, { health: "unhealthy", output: checkOf(each).output });
  open = open.filter((each) => checkOf(each).status === "starting" || each.age < MOST);
  while (open.length > 0) {
    host.log.doing(`waiting until ${open[0]?.name} is healthy`);
    const jobs = open.map((each) => {
      const { command, timeout } = checkOf(each);
      // After a pass, Podman runs the check itself, so that it says "healthy" from now on too.
      const script = sh`timeout -k 2 ${Math.ceil(timeout)} podman exec -- ${each.id} ${command} 2>&1; podman healthcheck run -- ${each.id} > /dev/null 2>&1 || true`;
      return { script: inManager(homeOf(each.unit ?? ""), script), seconds: 2 * timeout + 60 };
    });
    const replies = await (await host.shell()).request(jobs);
    open = open.filter((each, index) => {
      const { status = 0, stdout = "" } = replies[index] ?? {};
      const cutShort = !GONE.includes(status) && checkOf(each).patience - each.age > MOST;
      if (status === 0) verdicts.delete(each);
      else verdicts.set(each, { health: cutShort ? "unknown" : "unhealthy", output: stdout.toString() });
      return status !== 0 && !GONE.includes(status) && left(each) > 0;
    });
    if (open.length > 0) await sleep(RETRY_MS);
    host.stopIfAsked();
  }
  return verdicts;
}
