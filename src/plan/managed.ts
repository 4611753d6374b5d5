import { inTheClear } from "../butane/readable.js";
import type { CheckRecord, FileRecord, ManagedResources, ServiceRecord } from "../host/generations.js";
import { isRunning, unitNamed } from "../host/probes/units.js";
import { describeManaged, managedNeeds } from "../modules/support/managed.js";
import type { Walk } from "./planner.js";
import { serviceDefinedBy, textOf } from "./resources/ledger.js";
import { carriedOver } from "./resources/removal.js";

/** What the run's plays have verified. */
export interface Verified {
  /** Whether each unit should be running. */
  readonly units: Map<string, boolean>;
  readonly checks: CheckRecord[];
}

/** All that the stack manages once the run is over. `whole` says that the run has been through every play. */
export function holdingsOf(walk: Walk, verified: Verified, whole: boolean): ManagedResources {
  const {
    view,
    run,
    progress: { ledger },
    subject: { memory },
  } = walk;
  const before = memory?.latest;
  const partial = !whole || !memory?.policy.complete;
  const written = [...ledger.files.values()].filter(({ content }) => content !== null);
  const kept = whole
    ? carriedOver(walk)
    : [...(memory?.files.values() ?? [])].filter(({ path }) => !ledger.files.has(path));
  const own = written.flatMap((file) => serviceDefinedBy(file) ?? []);
  const removed = new Set([...ledger.files.values()].filter(({ content }) => content === null).map(serviceDefinedBy));
  const units = [...new Set([...verified.units.keys(), ...own])];
  const unseen = [...written, ...kept.filter(({ sha256 }) => sha256 === undefined)];
  view.ask([...unseen.flatMap(({ path }) => managedNeeds({ path })), ...units.map((unit) => unitNamed(unit))]);

  const describe = (file: Omit<FileRecord, "sha256" | "owner" | "group" | "mode">): FileRecord[] => {
    const found = describeManaged(file.path, view);
    return found ? [{ ...file, ...found }] : [];
  };
  const files = [
    ...written.flatMap(({ path, declared = false, task, restartOn, onChange }) => {
      const created = memory?.files.get(path)?.created ?? ledger.created.has(path);
      return describe({ path, declared, created, task, restart_on: restartOn, on_change: onChange });
    }),
    ...kept.flatMap((file) => (file.sha256 === undefined ? describe(file) : (file as FileRecord))),
  ].sort((a, b) => (a.path < b.path ? -1 : 1));

  const stillManaged = (unit: string): boolean =>
    !removed.has(unit) && (partial || kept.some((file) => serviceDefinedBy({ path: file.path, content: "" }) === unit));
  const services: ServiceRecord[] = [
    ...units.map((unit) => {
      const state = view.see(unitNamed(unit));
      const enabled = ({ enabled: true, disabled: false } as Record<string, boolean>)[state.UnitFileState];
      return { unit, running: verified.units.get(unit) ?? (state.Type !== "oneshot" && isRunning(state)), enabled };
    }),
    ...(before?.services ?? []).filter(({ unit }) => !units.includes(unit) && stillManaged(unit)),
  ].sort((a, b) => (a.unit < b.unit ? -1 : 1));

  const rechecked = new Set(verified.checks.map(({ role }) => role));
  const checks = [
    ...(partial ? (before?.checks ?? []) : []).filter(({ role }) => !rechecked.has(role)),
    ...verified.checks,
  ];
  const texts = [
    JSON.stringify(checks),
    ...written.map(({ content }) =>
      Buffer.isBuffer(content) && content.length > 1e6 ? "" : inTheClear(textOf(content ?? "")),
    ),
  ];
  const secrets = [
    ...new Set([...run.secrets.within(texts), ...(kept.length > 0 ? (before?.secrets ?? []) : [])]),
  ].sort();
  return { files, services, checks, secrets };
}
