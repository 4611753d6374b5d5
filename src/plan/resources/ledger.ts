import { Bulk } from "../../common/bulk.js";
import { toText } from "../../common/value.js";
import { parseUnit } from "../../formats/quadlet/definitions.js";
import { bareName, isTemplate, isUnitName, serviceOf, unitSourceAt } from "../../formats/quadlet/names.js";
import type { Content, ManagedFile } from "../../modules/module.js";
import { isText } from "../../modules/module.js";
import type { Role } from "../../project/model.js";

export interface DesiredState {
  readonly state: "started" | "stopped";
  /** It is yet to be granted, at a flush. */
  readonly due: boolean;
  readonly role: Role | undefined;
}

export function textOf(content: Content): string {
  return isText(content) ? toText(content) : content instanceof Bulk ? "" : content.toString();
}

/** The service that a file defines, unless it is a drop-in, a template or no unit at all. */
export function serviceDefinedBy({ path, content }: ManagedFile): string | undefined {
  const source = unitSourceAt(path);
  const name = source && !source.dropIn ? serviceOf(source, parseUnit(textOf(content ?? ""), source.quadlet)) : "";
  return isUnitName(bareName(name)) && !isTemplate(name) ? name : undefined;
}

/** What a run has done to files and services so far, and in which order. Restarts are inferred from it. */
export class Ledger {
  /** Counts changes. Every `at` below is a reading of it. */
  clock = 0;
  /** Every managed file, changed or not, by path. */
  files = new Map<string, ManagedFile & { readonly role: Role | undefined; readonly task: string }>();
  /** The paths that this run has made. */
  created = new Set<string>();
  /** The folders whose whole contents this run has given an owner or a mode. */
  recursed: readonly string[] = [];
  /** Paths, and ids of tasks, whose files stay though this run did not write them. */
  spared = new Set<string>();
  /** The units that no task declares any more are gone. */
  retired = false;
  /** The images that this run has pulled, by the id of their query. */
  pulled = new Set<string>();
  /** Those that it has found on the host, since its last command or removal. */
  present = new Set<string>();
  orphans: readonly string[] = [];
  /** The paths whose content has changed. */
  changed = new Map<string, { readonly at: number; readonly role: Role | undefined }>();
  startedAt = new Map<string, number>();
  /** When each unit was last reloaded. */
  refreshedAt = new Map<string, number>();
  /** What this play's tasks want of each unit. */
  wishes = new Map<string, DesiredState>();
  /** The units that this play has started, restarted or reloaded. */
  touched = new Set<string>();
  /** The managers, by home, one of whose files has changed since they last read them. */
  reloadDue = new Set<string>();
  reloadedAt = new Map<string, number>();
  /** The last change that was not to a service, and the last such by a handler. */
  changedAt = -1;
  handledAt = -1;

  clone(): Ledger {
    return Object.assign(new Ledger(), this, {
      files: new Map(this.files),
      created: new Set(this.created),
      spared: new Set(this.spared),
      pulled: new Set(this.pulled),
      present: new Set(this.present),
      changed: new Map(this.changed),
      startedAt: new Map(this.startedAt),
      refreshedAt: new Map(this.refreshedAt),
      wishes: new Map(this.wishes),
      touched: new Set(this.touched),
      reloadDue: new Set(this.reloadDue),
      reloadedAt: new Map(this.reloadedAt),
    });
  }

  /** Each play verifies its own services. */
  beginPlay(): void {
    this.wishes = new Map();
    this.touched = new Set();
  }

  declare(files: readonly ManagedFile[], role: Role | undefined, task = ""): void {
    for (const file of files) this.files.set(file.path, { ...file, role, task });
  }
}
