import { Bulk } from "../../common/bulk.js";
import { toText } from "../../common/value.js";
import { parseUnit } from "../../formats/quadlet/definitions.js";
import {
  bareName,
  foldersOf,
  homeAround,
  isTemplate,
  isUnitName,
  secretAt,
  serviceOf,
  unitSourceAt,
} from "../../formats/quadlet/names.js";
import type { Checkout, FileRecord, PathState } from "../../host/generations.js";
import { type Change, type Content, isText, type ManagedFile } from "../../modules/module.js";
import type { Role } from "../../project/model.js";

/** Something that a stack manages on a host. Its path is its identity, and a Podman secret has a path of its own kind. */
export interface Resource {
  readonly type: "unit" | "drop-in" | "secret" | "file";
  readonly path: string;
  /** The id of the task that wrote it. A task's name is part of its id, so an id that is gone proves nothing. */
  readonly task: string;
}

export function resourceType(path: string): Resource["type"] {
  const source = unitSourceAt(path);
  if (source) return source.dropIn ? "drop-in" : "unit";
  return secretAt(path) ? "secret" : "file";
}

/** A resource as this run wants it. With null for its content, it must not exist. */
export interface DeclaredResource extends Resource, ManagedFile {
  readonly role: Role | undefined;
  /** A rollback has given it back to whoever had it before the stack. */
  readonly unmanaged?: boolean;
  /** The record that a rollback has brought it back from. */
  readonly restored?: FileRecord;
}

/** A resource that the host has on record from an earlier run. */
export interface StoredResource extends Resource {
  /** Whether the stack made it, or took over one that was there. */
  readonly origin: "created" | "adopted";
  /** It is removed once no task declares it. Otherwise it becomes an orphan. */
  readonly declared: boolean;
  /** As the newest generation left it. Undefined if a run that did not finish has written it since. */
  readonly record?: FileRecord;
  /** What the stack replaced when it took the resource over. */
  readonly original?: PathState;
  /** The checkout that last declared it. */
  readonly from?: Checkout;
}

/**
 * A reason to keep stored resources that the run has not declared, because a task that did not run may be theirs. What
 * is not `certain` is listed as an orphan, and `--prune` removes it.
 */
export type Retention =
  | { readonly by: "path"; readonly path: string; readonly certain: boolean }
  /** With `unnamed`, the task's resources are removed with it, and their paths could not be told. */
  | { readonly by: "task"; readonly task: string; readonly certain: boolean; readonly unnamed?: boolean }
  | { readonly by: "all"; readonly certain: boolean };

export interface Declarations {
  /** By path. */
  readonly declared: ReadonlyMap<string, DeclaredResource>;
  readonly retained: readonly Retention[];
}

export function isBelow(path: string, folder: string): boolean {
  return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === "/");
}

export function inUnitFolder(path: string): boolean {
  const { quadlets, unit } = foldersOf(homeAround(path));
  return [...quadlets, unit].some((folder) => isBelow(path, folder));
}

/** Whether a service could read something else after this change. A new owner or mode alone does not count. */
export function changesContent({ kind, action, diff, contents }: Change): boolean {
  if (kind === "file") return diff?.content !== undefined;
  return kind === "link" || kind === "secret" || (kind === "directory" && (action === "delete" || contents === true));
}

export function textOf(content: Content): string {
  return isText(content) ? toText(content) : content instanceof Bulk ? "" : content.toString();
}

export function bytesOf(content: Content): Buffer {
  return Buffer.isBuffer(content) ? content : Buffer.from(textOf(content));
}

/** The service that a file defines, unless it is a drop-in, a template or no unit at all. */
export function serviceDefinedBy({ path, content }: ManagedFile): string | undefined {
  const source = unitSourceAt(path);
  const name = source && !source.dropIn ? serviceOf(source, parseUnit(textOf(content ?? ""), source.quadlet)) : "";
  return isUnitName(bareName(name)) && !isTemplate(name) ? name : undefined;
}
