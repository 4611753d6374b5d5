import { type Script, sh } from "../../../formats/shell.js";
import { defineProbe, type Query } from "../../../host/probe.js";
import type { HostContext } from "../../module.js";
import { commaList } from "../../support/arguments.js";
import { BeyondUs } from "../../support/beyond-us.js";
import { download } from "../../support/curl.js";

/** "provided" is a virtual package that an installed one stands for. Null is a host without that manager's database. */
export type Status = "installed" | "provided" | "config-files" | "absent" | null;

export interface PackageArgs {
  readonly name?: readonly string[];
  readonly state?: "present" | "installed" | "latest" | "absent" | "removed";
  readonly update_cache?: boolean;
  readonly cache_valid_time?: number;
  readonly install_recommends?: boolean;
  readonly purge?: boolean;
  readonly enablerepo?: readonly string[];
  readonly disablerepo?: readonly string[];
  readonly disable_gpg_check?: boolean;
  readonly deb?: string;
  readonly upgrade?: "no" | "yes" | "safe" | "full" | "dist" | boolean;
  readonly autoremove?: boolean;
  readonly default_release?: string;
}

/** Work whose packages only the manager can name. `list` prints them, a line each, and nothing if there is nothing to do. */
export interface Operation {
  readonly list: Script;
  readonly run: Script;
}

export interface PackageManager {
  readonly name: string;
  statusOf(name: string): Query<Status>;
  /** Whether the lists as they are have a newer version. */
  outdated(name: string, args: PackageArgs): Query<boolean>;
  /** Undefined if the lists need no refresh. */
  refresh(args: PackageArgs, host: HostContext): Script | undefined;
  install(names: readonly string[], args: PackageArgs, refreshed: boolean): Script;
  remove(names: readonly string[], args: PackageArgs): Script;
  /** Prints what is installed, with versions. */
  readonly inventory: Script;
  /** Upgrades all packages, or removes those that nothing needs. */
  sweep(kind: "upgrade" | "autoremove", args: PackageArgs): Operation;
  /** Installs the package in a file or at a URL, unless the host has that version or a later one. */
  file(location: string, args: PackageArgs): Operation;
  /** Installs or removes a group, whose name starts with "@". */
  group?(name: string, args: PackageArgs): Operation;
}

export function isRemoval({ state }: PackageArgs): boolean {
  return state === "absent" || state === "removed";
}

const isFile = (name: string): boolean => name.includes("://") || /^\/.*\.(rpm|deb)$/.test(name);

/** The packages that a task gives by their own names. */
export function namedIn({ name }: PackageArgs): string[] {
  return [...new Set(commaList(name))].filter((each) => !/^[*@]/.test(each) && !isFile(each));
}

/** Runs a script with a package's file at `$file`, in a folder that the manager's own user can read. */
export function withFile(location: string, ending: string, script: Script): Script {
  return sh`work=$(mktemp -d -p /var/tmp); trap 'rm -rf "$work"' EXIT; chmod 755 "$work"; file=$work/package.${ending}
    ${location.includes("://") ? download(location, {}) : sh`cat -- ${location}`} > "$file"; chmod 644 "$file"
    ${script}`;
}

export function checkPackageArguments(args: PackageArgs): void {
  const names = commaList(args.name);
  if (names.includes("*") && args.state !== "latest") throw new BeyondUs("arguments", 'name: "*" needs state: latest');
  if (isRemoval(args) && (args.deb !== undefined || names.some(isFile)))
    throw new BeyondUs("arguments", "a package is removed by its name, and not by its file");
}

/** Seconds since apt's lists were last refreshed. A refresh by either manager predicts it. */
export const listsAge = defineProbe<number>({
  name: "the age of the package lists",
  batch: 1,
  script: () => sh`echo $(( $(date +%s) - $(stat -c %Y /var/lib/apt/lists 2> /dev/null || echo 0) ))`,
  parse: ({ stdout }) => [Number(stdout)],
});
