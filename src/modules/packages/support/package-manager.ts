import type { Script } from "../../../formats/shell.js";
import { lines, sh } from "../../../formats/shell.js";
import type { Query } from "../../../host/probe.js";
import { predict } from "../../../host/probe.js";
import type { Effects, HostContext } from "../../module.js";
import { commaList } from "../../support/arguments.js";
import { readBack } from "../../support/read-back.js";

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
}

export function* ensurePackages(manager: PackageManager, args: PackageArgs, host: HostContext): Effects {
  const refresh = manager.refresh(args, host);
  const withEnvironment = (...scripts: (Script | undefined)[]): Script => lines(host.environment, ...scripts);
  if (args.name === undefined) {
    if (refresh)
      yield { action: "update", kind: "package lists", id: manager.name, run: withEnvironment(refresh), quiet: true };
    return {};
  }
  const outcome = yield* readBack((each) => converge(manager, args, each), host);
  const names = commaList(args.name);
  if (
    args.state !== "latest" ||
    !refresh ||
    names.length === 0 ||
    names.some((name) => host.predicted(manager.statusOf(name)))
  )
    return outcome;

  // All is the newest by the present lists. Only refreshing them can tell whether that still holds.
  const run = sh`before=$(${manager.inventory}); { ${withEnvironment(refresh, manager.install(names, args, true))}; } >&2
    [ "$before" = "$(${manager.inventory})" ] || echo changed`;
  yield { action: "update", kind: "package", id: names.join(" "), run, opaque: true };
  return {
    result: { changed: false },
    afterwards: (_, [reply]) => ({ changed: reply?.stdout.includes("changed") === true }),
  };
}

function* converge(manager: PackageManager, args: PackageArgs, host: HostContext): Effects {
  const all = [...new Set(commaList(args.name))];
  const [removing, latest] = [args.state === "absent" || args.state === "removed", args.state === "latest"];
  host.ask(...all.flatMap((name) => [manager.statusOf(name), ...(latest ? [manager.outdated(name, args)] : [])]));
  const status = (name: string): Status => host.see(manager.statusOf(name));
  if (all.some((name) => status(name) === null))
    host.missing(`this host has no ${manager.name}`, "the module package chooses between apt and dnf");
  const due: readonly Status[] = removing
    ? ["installed", ...(args.purge ? (["config-files"] as const) : [])]
    : ["absent", "config-files", null];
  const names = all.filter((name) => due.includes(status(name)) || (latest && host.see(manager.outdated(name, args))));
  if (names.length === 0) return {};

  const refresh = removing ? undefined : manager.refresh(args, host);
  yield {
    action: removing ? "delete" : names.some((name) => due.includes(status(name))) ? "create" : "update",
    kind: "package",
    id: names.join(" "),
    run: lines(
      host.environment,
      refresh,
      removing ? manager.remove(names, args) : manager.install(names, args, refresh !== undefined),
    ),
    predicts: names.flatMap((name) => [
      predict(manager.statusOf(name), removing ? "absent" : "installed"),
      predict(manager.outdated(name, args), false),
    ]),
    opaque: true,
  };
  return {};
}
