import { type Maybe, UNKNOWN } from "../../../common/value.js";
import { lines, type Script, sh } from "../../../formats/shell.js";
import { predict } from "../../../host/probe.js";
import type { Reply } from "../../../host/shell.js";
import type { Change, Effects, HostContext, Outcome } from "../../module.js";
import { commaList } from "../../support/arguments.js";
import { BeyondUs } from "../../support/beyond-us.js";
import { shownUrl } from "../../support/curl.js";
import { outputOf, requireProgram, running } from "../../support/programs.js";
import { readBack } from "../../support/read-back.js";
import {
  isRemoval,
  listsAge,
  namedIn,
  type Operation,
  type PackageArgs,
  type PackageManager,
  type Status,
} from "./package-manager.js";

/** An operation, as a change. With `always` it runs even if it lists nothing, since what comes before it may give it work. */
interface Due extends Operation, Pick<Change, "action" | "id"> {
  readonly always?: boolean;
}

export function* ensurePackages(manager: PackageManager, args: PackageArgs, host: HostContext): Effects {
  const [given, names] = [[...commaList(args.name), ...(args.deb === undefined ? [] : [args.deb])], namedIn(args)];
  const upgrades = given.includes("*") || ![undefined, false, "no"].includes(args.upgrade);
  const refresh = manager.refresh(args, host);
  if (refresh && given.length === 0 && !upgrades) {
    const run = lines(host.environment, refresh);
    yield {
      action: "update",
      kind: "package lists",
      id: manager.name,
      run,
      quiet: true,
      predicts: [predict(listsAge(), 0)],
    };
  }

  const verdicts: Maybe<boolean>[] = [];
  // A file may add the repository from which the other packages come.
  for (const each of given.filter((name) => name !== "*" && !names.includes(name))) {
    const operation = each.startsWith("@") ? manager.group?.(each, args) : manager.file(each, args);
    if (!operation) throw new BeyondUs("unsupported", `${manager.name} has no groups such as ${each}`);
    if (each.includes("://")) requireProgram("curl", host);
    verdicts.push(
      yield* operate(
        { ...operation, action: isRemoval(args) ? "delete" : "create", id: shownUrl(each) },
        manager,
        host,
      ),
    );
  }
  const named: Outcome = names.length === 0 ? {} : yield* readBack((each) => converge(manager, args, each), host);
  const converged = named.result?.changed === true;
  if (args.state === "latest" && refresh && names.length > 0 && !converged) {
    // All is the newest by the present lists. Only refreshing them can tell whether that still holds.
    yield compared(
      { action: "update", id: names.join(" "), run: lines(refresh, manager.install(names, args, true)) },
      manager,
      host,
    );
    verdicts.push(false);
  }
  if (upgrades) {
    const { list, run } = manager.sweep("upgrade", args);
    verdicts.push(
      yield* operate(
        { action: "update", id: "*", list, run: lines(refresh, run), always: refresh !== undefined },
        manager,
        host,
      ),
    );
  }
  if (args.autoremove) {
    const always = converged || verdicts.some((changed) => changed !== false);
    verdicts.push(
      yield* operate(
        { ...manager.sweep("autoremove", args), action: "delete", id: "(unneeded)", always },
        manager,
        host,
      ),
    );
  }
  if (verdicts.length === 0) return named;
  return {
    result: { changed: converged || verdicts.includes(true) || (verdicts.includes(UNKNOWN) ? UNKNOWN : false) },
    afterwards(fresh, replies) {
      named.afterwards?.(fresh, replies);
      return { changed: converged || replies.some(saysChanged) };
    },
  };
}

const CHANGED = "the packages have changed";

function saysChanged({ stdout }: Reply): boolean {
  return stdout.includes(CHANGED);
}

/** A change that says whether it has changed any package. */
function compared(
  { run, ...change }: Pick<Change, "action" | "id" | "reason" | "run">,
  { inventory }: PackageManager,
  host: HostContext,
): Change {
  const script: Script = sh`before=$(${inventory}); { ${lines(host.environment, run)}; } >&2
    [ "$before" = "$(${inventory})" ] || echo ${CHANGED}`;
  return { ...change, kind: "package", run: script, opaque: true };
}

/** Gives whether it has something to do, by the lists as they are. */
function* operate(
  { action, id, list, run, always }: Due,
  manager: PackageManager,
  host: HostContext,
): Effects<Maybe<boolean>> {
  if (host.changesAhead) host.later();
  const said = outputOf(running(list, host), `cannot ask ${manager.name} about ${id}`, host)?.toString();
  const names = [...new Set(said?.split("\n").filter(Boolean))];
  if (said === undefined || names.length > 0 || always)
    yield compared(
      { action, id, run, reason: names.join(" ") === id ? undefined : names.join(" ") || undefined },
      manager,
      host,
    );
  return said === undefined ? UNKNOWN : names.length > 0;
}

function* converge(manager: PackageManager, args: PackageArgs, host: HostContext): Effects {
  const all = namedIn(args);
  const [removing, latest] = [isRemoval(args), args.state === "latest"];
  if (latest && host.predicted(listsAge())) host.later();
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
  return { result: { changed: true } };
}
