import { inTheClear } from "../butane/readable.js";
import { homeOf } from "../formats/quadlet/names.js";
import type { CheckRecord, FileRecord, ManagedResources, ServiceRecord } from "../host/generations.js";
import { isHeld } from "../host/holds.js";
import { containersIn } from "../host/probes/containers.js";
import { imagesIn } from "../host/probes/images.js";
import { isRunning, type UnitState, unitNamed } from "../host/probes/units.js";
import { describeManaged, managedNeeds } from "../modules/support/managed.js";
import type { Planner } from "./planner.js";
import { type StoredResource, serviceDefinedBy, textOf } from "./resources/resource.js";
import { imagesOf } from "./services/pinned-images.js";

/** What the run's plays have verified. */
export interface Verified {
  /** Whether each unit should be running. */
  readonly units: ReadonlyMap<string, boolean>;
  readonly checks: readonly CheckRecord[];
}

/** The stored resources that stay the stack's, though this run did not declare them. */
function carriedOver({ input: { stack }, state: { resources } }: Planner): StoredResource[] {
  const staying = resources.verdicts
    ?.filter(({ action }) => action === "keep" || action === "orphan")
    // A later run could not tell that such a resource was in doubt, so it is stored as one that only `--prune` removes.
    .map(({ resource, doubt }) => (doubt === "renamed" ? { ...resource, declared: false } : resource));
  return (staying ?? [...(stack?.resources.values() ?? [])]).filter(({ path }) => !resources.declared.has(path));
}

/** The images of a unit's containers. One that is held keeps those that it ran last. */
function imagesRun(unit: string, state: UnitState, { input, view }: Planner): ServiceRecord["images"] {
  if (isHeld(state) && !isRunning(state))
    return input.stack?.latest?.services.find((each) => each.unit === unit)?.images;
  if (!/\.(container|kube)$/.test(state.SourcePath)) return undefined;
  // Verification may just have looked at the containers, which saves asking Podman again.
  const containers = containersIn(homeOf(unit));
  const uses = view.has(containers)
    ? view.see(containers).flatMap((each) => (each.role === "infra" ? [] : { unit: each.unit, ...each.image }))
    : view.see(imagesIn(homeOf(unit))).uses;
  return imagesOf(unit, uses);
}

/** All that the stack manages once the run is over, as the next generation stores it. */
export function managedResources(planner: Planner, verified: Verified): ManagedResources {
  const { view, run } = planner;
  const { stack } = planner.input;
  const { resources } = planner.state;
  const before = stack?.latest;
  const partial = resources.verdicts === undefined;
  const written = [...resources.declared.values()].filter(({ content, unmanaged }) => content !== null && !unmanaged);
  const kept = carriedOver(planner);
  const removed = new Set(
    [...resources.declared.values()].filter(({ content }) => content === null).map(serviceDefinedBy),
  );
  const givenBack = new Set(
    [...resources.declared.values()].filter(({ unmanaged }) => unmanaged).map(serviceDefinedBy),
  );
  const units = [
    ...new Set([...verified.units.keys(), ...written.flatMap((file) => serviceDefinedBy(file) ?? [])]),
  ].filter((unit) => !givenBack.has(unit));
  const unseen = [...written, ...kept.filter(({ record }) => !record)];
  view.ask([...unseen.flatMap(({ path }) => managedNeeds({ path })), ...units.map((unit) => unitNamed(unit))]);

  const describe = (file: Omit<FileRecord, "sha256" | "owner" | "group" | "mode">): FileRecord[] => {
    const found = describeManaged(file.path, view);
    return found ? [{ ...file, ...found }] : [];
  };
  const aliased = new Map(resources.verdicts?.map(({ alias, resource }) => [alias, resource]));
  const files = [
    ...written.flatMap(({ path, declared = false, task, restartOn, onChange, restored }) => {
      const stored = stack?.resources.get(path) ?? aliased.get(path);
      const found = resources.replaced.get(path)?.before ?? undefined;
      const created = stored
        ? stored.origin === "created"
        : !found && (restored?.created ?? resources.created.has(path));
      const original = stored ? stored.original : (found ?? restored?.original);
      return describe({ path, declared, created, task, restart_on: restartOn, on_change: onChange, original });
    }),
    ...kept.flatMap(({ path, declared, origin, task, record, original }) =>
      record ? { ...record, declared } : describe({ path, declared, created: origin === "created", task, original }),
    ),
  ].sort((a, b) => (a.path < b.path ? -1 : 1));

  const stillManaged = (unit: string): boolean =>
    !removed.has(unit) && (partial || kept.some(({ path }) => serviceDefinedBy({ path, content: "" }) === unit));
  const services: ServiceRecord[] = [
    ...units.map((unit) => {
      const state = view.see(unitNamed(unit));
      const enabled = ({ enabled: true, disabled: false } as Record<string, boolean>)[state.UnitFileState];
      const running = verified.units.get(unit) ?? (state.Type !== "oneshot" && isRunning(state));
      return { unit, running, enabled, images: running ? imagesRun(unit, state, planner) : undefined };
    }),
    ...(before?.services ?? []).filter(({ unit }) => !units.includes(unit) && stillManaged(unit)),
  ].sort((a, b) => (a.unit < b.unit ? -1 : 1));

  const rechecked = new Set(verified.checks.map(({ role }) => role));
  const earlierChecks = (partial && before?.checks.filter(({ role }) => !rechecked.has(role))) || [];
  const checks = [...earlierChecks, ...verified.checks];
  const texts = written.map(({ content }) =>
    Buffer.isBuffer(content) && content.length > 1e6 ? "" : inTheClear(textOf(content ?? "")),
  );
  const earlierSecrets = (kept.length > 0 && before?.secrets) || [];
  const secrets = new Set([...run.secrets.within([JSON.stringify(checks), ...texts]), ...earlierSecrets]);
  return { files, services, checks, secrets: [...secrets].sort() };
}
