import { plural } from "../common/plural.js";
import { homeOf } from "../formats/quadlet/names.js";
import { type Container, containersIn, monitoredIn } from "../host/probes/containers.js";
import { restartsOf, type UnitState, unitNamed } from "../host/probes/units.js";
import { hasFinished } from "../plan/checks.js";
import type { View } from "../plan/view.js";

/** For this many seconds after a restart that nobody asked for, a service may be in a crash loop. */
const SUSPECT = 30;
const HOUR = 3600;

/** One look at a service. */
export interface Look {
  readonly state: UnitState;
  /** Its own, without those that only hold a pod together. Those of a `.container` may be left out if they have no health check. */
  readonly containers: readonly Container[];
  /** How many seconds ago systemd restarted it, for each of the last few times. */
  readonly restarts: readonly number[];
}

/** Looks at some services. `fresh` says which of them have just been started. */
export function lookAt(units: readonly string[], view: View, fresh: (unit: string) => boolean = () => false): Look[] {
  const states = view.seeAll(units.map((unit) => unitNamed(unit)));
  const queries = units.map((unit, index) => {
    const { SourcePath, NRestarts } = states[index] as UnitState;
    const kind = /\.(container|kube)$/.exec(SourcePath)?.[1];
    const containers = kind && (kind === "kube" || units.some(fresh) ? containersIn : monitoredIn)(homeOf(unit));
    return { containers: containers || undefined, restarts: Number(NRestarts) > 1 ? restartsOf(unit) : undefined };
  });
  view.ask(queries.flatMap(({ containers, restarts }) => [containers ?? [], restarts ?? []].flat()));
  return queries.map(({ containers, restarts }, index) => {
    const state = states[index] as UnitState;
    return {
      state,
      containers: containers
        ? view.see(containers).filter(({ unit, role }) => unit === units[index] && role === "app")
        : [],
      restarts: restarts ? view.see(restarts).slice(0, Number(state.NRestarts)) : [],
    };
  });
}

/** Whether one look cannot tell that a service is up to stay. */
export function isUnsteady({ state, containers }: Look): boolean {
  return (
    /activating/.test(state.ActiveState) ||
    (Number(state.NRestarts) > 0 && state.age < SUSPECT) ||
    containers.some(({ restarts, age }) => restarts > 0 && age < SUSPECT)
  );
}

/** Whether systemd will know of all that can still go wrong with a service, so that Podman need not be asked again. */
export function showsInItsUnit({ state, containers }: Look): boolean {
  if (state.SourcePath.endsWith(".kube")) return false;
  const isPlain = ({ running, health }: Container): boolean => running && health === undefined;
  return !state.SourcePath.endsWith(".container") || (containers.length > 0 && containers.every(isPlain));
}

/** What is wrong with a service, from two looks at it. Under Restart=always, one that keeps dying is "active" most of the time. */
export function faultOf(before: UnitState, after: UnitState): string | undefined {
  if (hasFinished(after)) return undefined;
  if (after.LoadState === "not-found") return "there is no such unit";
  const exit =
    after.ExecMainStatus === "0" || after.ExecMainStatus === "" ? "" : `, with exit status ${after.ExecMainStatus}`;
  const restarted = after.SubState.includes("auto-restart") || Number(after.NRestarts) > Number(before.NRestarts);
  if (restarted) return `it keeps dying and being restarted${exit}`;
  if (after.ActiveState === "failed") return `it has failed (${after.Result})${exit}`;
  if (after.ActiveState !== "active" && after.ActiveState !== "reloading")
    return `it is ${after.ActiveState} (${after.SubState})${exit}`;
  return after.InvocationID === before.InvocationID ? undefined : "it stopped and was started again";
}

/** The same for the containers of a `.kube`, which Podman restarts without systemd's knowing. */
export function containerFault(before: readonly Container[], after: readonly Container[]): string | undefined {
  for (const { id, name, running, exitCode, restarts, age } of after) {
    const earlier = before.find((each) => each.id === id)?.restarts ?? restarts;
    if (restarts > earlier || (restarts > 2 && age < SUSPECT))
      return `its container ${name} keeps dying and being restarted`;
    if (!running && exitCode !== 0) return `its container ${name} has exited with status ${exitCode}`;
  }
  return undefined;
}

/** What is wrong with a service that lives for longer than it is watched, and dies again and again. */
export function slowFault({ state, restarts }: Look): string | undefined {
  const recent = restarts.length > 2 ? restarts : restarts.filter((ago) => ago < HOUR);
  const longest = Math.max(...recent.slice(1).map((ago, index) => ago - (recent[index] as number)));
  // Once it has been up for twice its longest life, it has got over whatever killed it.
  if (recent.length < 2 || state.age > 2 * longest) return undefined;
  return `it keeps dying: systemd has restarted it ${plural(Number(state.NRestarts), "time")}, last after ${Math.round((recent[1] as number) - (recent[0] as number))} s`;
}

/** All that can be told from a single look, as for `status`. */
export function faultAtOneLook(look: Look): string | undefined {
  const { state, containers } = look;
  const sick = containers.find(({ health }) => health?.status === "unhealthy");
  return (
    faultOf(state, state) ??
    containerFault(containers, containers) ??
    slowFault(look) ??
    (sick && `its container ${sick.name} is unhealthy`)
  );
}
