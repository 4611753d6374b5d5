import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { UnitFile } from "../unit-file.js";

const QUADLET_FOLDER = "/etc/containers/systemd";
const UNIT_FOLDER = "/etc/systemd/system";
/** Where the generator looks, first match first. */
const QUADLET_FOLDERS: readonly string[] = ["/run/containers/systemd", QUADLET_FOLDER, "/usr/share/containers/systemd"];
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
  /** The home folder of the user whose manager reads it; empty for the system's. */
  readonly home: string;
}

export function typeOf(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

export function stemOf(name: string): string {
  return name.replace(/\.[^.]*$/, "");
}

/** The folders in which one manager's Quadlets and units are looked for. Ours go in `quadlet` and `unit`. */
export function foldersOf(home: string): {
  quadlet: string;
  unit: string;
  quadlets: readonly string[];
  units: readonly string[];
} {
  if (home === "")
    return { quadlet: QUADLET_FOLDER, unit: UNIT_FOLDER, quadlets: QUADLET_FOLDERS, units: UNIT_FOLDERS };
  const [quadlet, unit] = [`${home}/.config/containers/systemd`, `${home}/.config/systemd/user`];
  return { quadlet, unit, quadlets: [quadlet], units: [unit] };
}

/** The manager that a path would belong to, if it is in a unit folder at all. */
export function homeAround(path: string): string {
  return /^(\/\S+?)\/\.config\/(containers\/systemd|systemd\/user)(\/|$)/.exec(path)?.[1] ?? "";
}

/** What a file's name makes it, wherever it is. */
export function sourceNamed(path: string, quadlet: boolean, home = ""): UnitSource | undefined {
  const dropIn = path.endsWith(".conf") && posix.dirname(path).endsWith(".d");
  const name = posix.basename(dropIn ? posix.dirname(path).slice(0, -2) : path);
  const type = typeOf(name);
  const known = (quadlet ? QUADLET_TYPES : UNIT_TYPES).includes(type) && (dropIn || name !== type);
  return known ? { quadlet, name, type, dropIn, home } : undefined;
}

/** Undefined for any file that no manager reads as a unit. */
export function unitSourceAt(path: string): UnitSource | undefined {
  if (!path.includes("/systemd/")) return undefined;
  const home = homeAround(path);
  const { quadlets, units } = foldersOf(home);
  const quadlet =
    quadlets.some((folder) => path.startsWith(`${folder}/`)) && !path.startsWith(`${QUADLET_FOLDER}/users/`);
  const source = sourceNamed(path, quadlet, home);
  return quadlet || units.includes(posix.dirname(source?.dropIn ? posix.dirname(path) : path)) ? source : undefined;
}

/**
 * A unit is known by its *key*: its name, after `HOME/` if a user's manager runs it. The home stands
 * for the user, because that can be told from a unit's path alone.
 */
export function unitKey(home: string, name: string): string {
  return home === "" ? name : `${home}/${name}`;
}

export function homeOf(key: string): string {
  return key.slice(0, Math.max(0, key.lastIndexOf("/")));
}

export function bareName(key: string): string {
  return key.slice(key.lastIndexOf("/") + 1);
}

/** A key, for people. */
export function showUnit(key: string): string {
  return homeOf(key) === "" ? key : `${bareName(key)} of ${posix.basename(homeOf(key))}`;
}

/** A Podman secret is tracked as a file is, under a path that exists nowhere. */
export function secretPath(home: string, name: string): string {
  return `${home}/.podman-secret/${name}`;
}

export function secretAt(path: string): { home: string; name: string } | undefined {
  const [, home, name] = /^(.*)\/\.podman-secret\/([^/]+)$/.exec(path) ?? [];
  return home === undefined || name === undefined ? undefined : { home, name };
}

/** `[Container]` for a `.container`. */
export function sectionOf(type: string): string {
  return type.charAt(0).toUpperCase() + type.slice(1);
}

/** The key of the unit that systemd will know a source by. */
export function serviceOf({ quadlet, name, type, home }: UnitSource, unit: UnitFile): string {
  if (!quadlet) return unitKey(home, name);
  const suffix = type === "container" || type === "kube" ? "" : `-${type}`;
  return unitKey(home, `${unit.last(sectionOf(type), "ServiceName") ?? stemOf(name) + suffix}.service`);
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
