import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { UnitFile } from "../unit-file.js";

export const QUADLET_FOLDER = "/etc/containers/systemd";
export const UNIT_FOLDER = "/etc/systemd/system";
/** Where the generator looks, first match first. */
export const QUADLET_FOLDERS: readonly string[] = [
  "/run/containers/systemd",
  QUADLET_FOLDER,
  "/usr/share/containers/systemd",
];
const UNIT_FOLDERS: readonly string[] = [
  UNIT_FOLDER,
  "/run/systemd/system",
  "/usr/local/lib/systemd/system",
  "/usr/lib/systemd/system",
  "/lib/systemd/system",
];

export const QUADLET_TYPES: readonly string[] = [
  "container",
  "pod",
  "network",
  "volume",
  "kube",
  "image",
  "build",
  "artifact",
];
export const UNIT_TYPES: readonly string[] = [
  "service",
  "timer",
  "target",
  "socket",
  "mount",
  "automount",
  "path",
  "slice",
  "swap",
];

/** What a file in a Quadlet or unit folder is part of. */
export interface UnitSource {
  readonly quadlet: boolean;
  /** `app.container` or `backup.timer`; for a drop-in, the name before `.d`. */
  readonly name: string;
  readonly type: string;
  readonly dropIn: boolean;
}

export function typeOf(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

export function stemOf(name: string): string {
  return name.replace(/\.[^.]*$/, "");
}

/** Undefined for any file that the system's manager does not read as a unit. */
export function unitSourceAt(path: string): UnitSource | undefined {
  const quadlet =
    QUADLET_FOLDERS.some((folder) => path.startsWith(`${folder}/`)) && !path.startsWith(`${QUADLET_FOLDER}/users/`);
  const dropIn = path.endsWith(".conf") && posix.dirname(path).endsWith(".d");
  const main = dropIn ? posix.dirname(path).slice(0, -2) : path;
  if (!quadlet && !UNIT_FOLDERS.includes(posix.dirname(main))) return undefined;
  const name = posix.basename(main);
  const type = typeOf(name);
  const known = (quadlet ? QUADLET_TYPES : UNIT_TYPES).includes(type) && (dropIn || name !== type);
  return known ? { quadlet, name, type, dropIn } : undefined;
}

/** `[Container]` for a `.container`. */
export function sectionOf(type: string): string {
  return type.charAt(0).toUpperCase() + type.slice(1);
}

/** The unit that systemd will know a source by. */
export function serviceOf({ quadlet, name, type }: UnitSource, unit: UnitFile): string {
  if (!quadlet) return name;
  const suffix = type === "container" || type === "kube" ? "" : `-${type}`;
  return `${unit.last(sectionOf(type), "ServiceName") ?? stemOf(name) + suffix}.service`;
}

/** `name@.service` is a pattern for units, and cannot itself be started or shown. */
export function isTemplate(unit: string): boolean {
  return /@\.\w+$/.test(unit);
}

export function isUnitName(name: string): boolean {
  return /^[\w:.\\-]+(@[\w:.\\@-]*)?\.[a-z]+$/.test(name) && name.length < 256;
}

/** A unit's full name. As with systemctl, one with no type is a service. */
export function unitName(name: string): string {
  const full =
    [...UNIT_TYPES, "scope", "device"].includes(typeOf(name)) && name.includes(".") ? name : `${name}.service`;
  if (isUnitName(full) && !isTemplate(full)) return full;
  throw new Problem("unit-name", `"${name}" is not the name of a unit`, {
    hint: "a name has letters, digits and : - _ . \\, and an instance after any @",
  });
}
