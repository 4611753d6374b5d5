import { posix } from "node:path";
import { bareName, foldersOf, stemOf, unitSourceAt } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { ACCOUNT_FILES } from "../../host/probes/accounts.js";
import type { ManagedFile } from "../../modules/module.js";
import type { Postponed, TaskWork, Work } from "../agenda.js";
import type { Planner } from "../planner.js";
import { PathResolver } from "../resources/aliases.js";
import { isBelow, textOf } from "../resources/resource.js";
import { allServices } from "./catalogue.js";

// Roles that each reload systemd and start their container would cost a reload and a look at Podman apiece. So a start waits
// behind the tasks that touch nothing which it depends on. The starts then run in their order, after one reload.

/** Thrown for work that must not overtake the postponed starts. It is planned again after them. */
export const STARTS_FIRST: unique symbol = Symbol("the postponed starts come first");

/** So that a start which fails does so before much more has been done. */
const MOST_STARTS = 16;

/** The places where Podman, systemd or the kernel may find something that bears on any container. */
const SHARED =
  /^\/(run|var\/run|dev|proc|sys|usr|lib|var\/lib\/containers)(\/|$)|^\/etc(\/[^/]*$|$|\/(containers|systemd|cni|cdi|pki|ssl|selinux|apparmor[^/]*)\/)/;
/** Settings of `[Service]` with which a unit runs no other program, and makes no folder. */
const INERT_SETTING = /^(Restart|Timeout|Environment|Kill|Success|Syslog|Memory|CPU|Tasks|Limit|OOM|Nice)/;
const HELPERS = ["network", "volume", "image"];

/** Whether nothing can depend on how the task's own step ends. */
export function canPostpone({ task, notified, passive, leading }: TaskWork, { step, state, view }: Planner): boolean {
  const { conditional, delegate, throttle, hides } = step.info;
  const observed = task.register !== undefined || task.retry || task.changedWhen.length + task.failedWhen.length > 0;
  const special = ["notify", "ignore_errors", "timeout", "check_mode"].some((key) => task.settings.has(key));
  const placed = notified || passive || leading || conditional || delegate || throttle || hides;
  const plain = !observed && !special && !placed && task.role?.rollback !== false;
  return plain && state.agenda.openBlocks === 0 && !view.offline && !view.recalls;
}

function postpone(entry: Omit<Postponed, "kind" | "about">, { step, state }: Planner): void {
  const { task, taskId, role, span } = step.info;
  const earlier = state.flow.postponed;
  if (earlier.some(({ unit }) => unit === entry.unit)) return;
  state.update({ postponed: [...earlier, { ...entry, kind: "postponed", about: { task, taskId, role, span } }] });
}

export function postponeReload(planner: Planner): void {
  postpone({ inputs: [], text: "" }, planner);
}

/** Whether all that a start does is to run one container, whose unit says what that can reach. */
function isSelfContained(
  { type, path, oneShot, pod, unit }: Service,
  needed: readonly (Service | undefined)[],
): boolean {
  const opaque = unit.settings.some(
    ({ section, key, value }) =>
      section === "X-Deploy" ||
      (section === "Service" && !INERT_SETTING.test(key)) ||
      /^(Condition|Assert)/.test(key) ||
      (key.endsWith("Args") && /[%$]/.test(value)),
  );
  return (
    type === "container" &&
    path !== undefined &&
    !oneShot &&
    !pod &&
    !opaque &&
    needed.every((each) => HELPERS.includes(each?.type ?? ""))
  );
}

/** False if the start cannot wait. */
export function postponeStart(unit: string, planner: Planner): boolean {
  const services = allServices(planner);
  const service = services.get(unit);
  const needed = [...(service?.follows ?? []), ...(service?.wants ?? [])].map((each) => services.get(each));
  if (!service || !isSelfContained(service, needed) || planner.state.flow.postponed.length >= MOST_STARTS) return false;
  const all = [service, ...(needed as Service[])];
  const text = all.flatMap((each) => each.unit.settings.map(({ value }) => value)).join("\n");
  const declared = all.flatMap(({ sources }) =>
    sources.flatMap((path) => planner.state.resources.declared.get(path)?.restartOn ?? []),
  );
  // Any path in any setting counts, so that PodmanArgs= and a volume's Device= are covered.
  const named = [...text.matchAll(/(?<=^|[\s=:,"'])\/[^\s:,"']+/g)].map(([path]) => posix.resolve(path));
  const resolver = new PathResolver(planner.view);
  const inputs = [
    ...all.flatMap(({ reads, mounts, sources }) => [...reads, ...mounts, ...sources]),
    ...declared,
    ...named,
  ]
    .map((path) => resolver.route(path))
    .flatMap(({ real, links }) => [real, ...links]);
  postpone({ unit, inputs: [...new Set(inputs)], text }, planner);
  return true;
}

export function startsFirst({ state }: Planner): void {
  if (state.flow.postponed.length > 0) throw STARTS_FIRST;
}

/** Lets a task go on only if it may overtake the postponed starts. `touched` is undefined if it may do anything. */
export function overtake(
  touched: readonly string[] | undefined,
  files: readonly ManagedFile[],
  planner: Planner,
): void {
  const { postponed } = planner.state.flow;
  if (postponed.length === 0) return;
  const { delegate, throttle } = planner.step.info;
  if (!touched || delegate || throttle) throw STARTS_FIRST;
  const starts = postponed.filter(({ unit }) => unit !== undefined);
  if (starts.length === 0) return;
  const resolver = new PathResolver(planner.view);
  const isOtherContainer = (path: string): boolean => {
    const { type, dropIn, name = "" } = unitSourceAt(path) ?? {};
    const own = textOf(files.find((file) => file.path === path)?.content ?? "");
    const tied = starts.some(
      ({ unit = "", text }) =>
        [`${stemOf(name)}.service`, name].some((each) => text.includes(each)) ||
        [bareName(unit), `${stemOf(unit)}.container`].some((each) => own.includes(each)),
    );
    return type === "container" && !dropIn && own !== "" && !tied && posix.dirname(path) === foldersOf("").quadlet;
  };
  for (const path of touched) {
    const places = [resolver.place(path), resolver.route(path).real];
    // A container has accounts of its own, so the host's matter only if it mounts them.
    const isShared =
      places.some((place) => SHARED.test(place)) && !ACCOUNT_FILES.includes(path) && !isOtherContainer(path);
    const overlaps = (input: string): boolean => places.some((place) => isBelow(place, input) || isBelow(input, place));
    if (isShared || starts.some(({ inputs }) => inputs.some(overlaps))) throw STARTS_FIRST;
  }
}

/** Whether some work has no effect of its own, or is a task that finds out for itself whether it may overtake. */
export function mayOvertake(work: Work, { run }: Planner): boolean {
  if (work.kind !== "task") return work.kind === "end loop";
  const { task, passive } = work;
  return (
    !passive &&
    !task.include &&
    !task.settings.has("run_once") &&
    run.moduleFor(task.action.schema)?.touches !== undefined
  );
}

/** Puts the reload and the starts first on the agenda, and then `work`. */
export function resumeStarts(work: Work, { state }: Planner): void {
  const all = state.flow.postponed.toSorted((a, b) => Number(a.unit !== undefined) - Number(b.unit !== undefined));
  state.update({ postponed: [] });
  state.agenda.next([...all.map((each, index) => ({ ...each, followed: index < all.length - 1 })), work]);
}
