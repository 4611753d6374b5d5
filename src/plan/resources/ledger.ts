import { extend } from "../../common/extend.js";
import { homeAround, unitSourceAt } from "../../formats/quadlet/names.js";
import type { ReplacedRecord } from "../../host/generations.js";
import type { ManagedFile } from "../../modules/module.js";
import type { Role } from "../../project/model.js";
import type { PlannedChange } from "../step.js";
import type { Verdict } from "./removal.js";
import {
  changesContent,
  type DeclaredResource,
  inUnitFolder,
  isBelow,
  type Retention,
  resourceType,
} from "./resource.js";

/** Changes of these kinds are no reason to restart anything. */
const OF_SERVICES: readonly PlannedChange["kind"][] = ["service", "image", "network", "spare", "migration", "hold"];

/** What a run has declared, retained and changed so far. Restarts and removals are worked out from it. */
export class ResourceLedger {
  /** Counts changes. Each time that the ledgers keep is a reading of it. */
  clock = 0;
  declared = new Map<string, DeclaredResource>();
  retained: Retention[] = [];
  /** The paths whose content has changed. With `contents`, that goes for all below the path. */
  changed = new Map<string, { readonly at: number; readonly role: Role | undefined; readonly contents?: boolean }>();
  created = new Set<string>();
  /** What was at the changed paths that the stack did not manage, by path. */
  replaced = new Map<string, ReplacedRecord>();
  /** The folders whose whole contents have been given an owner or a mode. */
  recursed: string[] = [];
  /** When a unit file of each systemd manager last changed, by the manager's home. */
  unitsChangedAt = new Map<string, number>();
  /** When a handler last changed something other than a service. */
  handledAt = -1;
  /** When a command last ran, or something was last deleted. Either may have removed an image. */
  imagesAtRiskAt = -1;
  /** When a tag may last have moved. */
  imagesChangedAt = -1;
  /** The units that no task can declare have been removed. */
  retired = false;
  /** What became of the stored resources that the run did not declare. Undefined until its last task. */
  verdicts: readonly Verdict[] | undefined;

  /** `changedAt` is when something other than a service last changed. */
  constructor(public changedAt = -1) {}

  declare(
    files: readonly (ManagedFile & Pick<DeclaredResource, "restored">)[],
    role: Role | undefined,
    task = "",
  ): void {
    for (const file of files) this.declared.set(file.path, extend(file, { type: resourceType(file.path), role, task }));
  }

  /** The file is to be as given, and is no longer the stack's. */
  giveBack(file: ManagedFile): void {
    this.declared.set(file.path, {
      ...file,
      type: resourceType(file.path),
      role: undefined,
      task: "",
      unmanaged: true,
    });
  }

  retain(retention: Retention): void {
    this.retained.push(retention);
  }

  retainFiles(files: readonly Pick<ManagedFile, "path">[], certain = true): void {
    for (const { path } of files) this.retain({ by: "path", path, certain });
  }

  record(change: PlannedChange, byHandler: boolean): void {
    const { action, kind, id, role } = change;
    const at = ++this.clock;
    if (change.predicts?.some(({ inside }) => inside)) this.recursed.push(id);
    if (action === "run" || action === "delete") this.imagesAtRiskAt = at;
    if ((action === "run" && kind !== "migration") || kind === "image") this.imagesChangedAt = at;
    if (OF_SERVICES.includes(kind) || change.quiet || change.destroys) return;
    this.changedAt = at;
    if (byHandler) this.handledAt = at;
    if (!changesContent(change)) return;

    this.changed.set(id, { at, role, contents: change.contents });
    if (change.previous) this.replaced.set(id, { path: id, before: change.previous.state, edit: change.edits });
    if (action === "create") this.created.add(id);
    if (unitSourceAt(id) || (kind === "directory" && inUnitFolder(id))) this.unitsChangedAt.set(homeAround(id), at);
    if (action !== "delete") return;
    for (const path of this.declared.keys()) if (isBelow(path, id)) this.declared.delete(path);
    this.declare([{ path: id, content: null }], role);
  }

  /** An earlier run changed this path, and ended before it had restarted what reads it. */
  recordEarlier(path: string): void {
    if (!this.changed.has(path)) this.changed.set(path, { at: 0, role: undefined });
    const home = unitSourceAt(path)?.home;
    if (home !== undefined && !this.unitsChangedAt.has(home)) this.unitsChangedAt.set(home, 0);
  }

  /** A manager has to read its units again, for a file that is no resource. */
  unitsChanged(home: string): void {
    this.unitsChangedAt.set(home, this.clock);
  }

  markRetired(): void {
    this.retired = true;
  }

  close(verdicts: readonly Verdict[]): void {
    this.verdicts = verdicts;
  }
}
