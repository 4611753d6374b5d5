import { isMap, type ValueMap } from "../../../common/value.js";
import { loadJson } from "../../../formats/python/json.js";
import { type Script, sh } from "../../../formats/shell.js";
import { inManager } from "../../../host/manager.js";
import { defineProbe, type Query } from "../../../host/probe.js";
import { pathAt } from "../../../host/probes/paths.js";
import { found, ifUsed } from "../../../host/probes/podman.js";
import type { Change, Effects, HostContext, TaskContext } from "../../module.js";
import { BeyondUs } from "../../support/beyond-us.js";
import { ensureSession, hasSession, managerHome } from "../../support/rootless.js";

// The collection's modules work on the Podman of the user whom the task runs as.

/** The home that stands for that Podman; empty for root's. */
export function podmanHome(task: TaskContext): string {
  return managerHome({ scope: task.user === "root" ? "system" : "user" }, task);
}

/** The same, for a task that is about to ask that Podman. Undefined if an earlier change may yet make that possible. */
export function reachableHome(host: HostContext): string | undefined {
  const home = podmanHome(host);
  if (home === "" || hasSession(host) || host.see(pathAt(`${home}/.local/share/containers`)) === null) return home;
  const message = `the systemd manager of ${host.user} is not running, and that user's Podman needs it`;
  const hint = `run: loginctl enable-linger ${host.user}`;
  if (!host.uncertain) throw new BeyondUs("missing", message, { hint });
  host.missing(message, hint);
  return undefined;
}

/** Yields a change whose scripts are for the Podman of `home`. */
export function* inPodman(home: string, change: Change, host: HostContext): Effects<void> {
  const { run, undo } = change;
  if (home !== "") yield* ensureSession(host);
  yield {
    ...change,
    run: inManager(home, sh`${host.environment} ${run}`),
    undo: undo && { ...undo, restore: inManager(home, undo.restore) },
    privileged: true,
  };
}

const inspections = defineProbe<ValueMap[]>({
  name: "Podman's objects",
  batch: 1,
  script([key = "[]"]) {
    const [home = "", type = "", option = "", ...names] = JSON.parse(key) as string[];
    const inspect = (what: Script): Script => sh`podman ${type} inspect ${option !== "" && option} -- ${what}`;
    const all = sh`ids=$(podman ${type} ls --quiet ${type === "container" && "--all"}); [ -z "$ids" ] || ${inspect(sh`$ids`)}`;
    return ifUsed(home, names.length === 0 ? all : inspect(sh`${names}`));
  },
  parse: (reply) => [[loadJson(found(reply, "Podman's objects").trim() || "[]")].flat().filter(isMap)],
});

/** What `podman TYPE inspect` prints for those of the names that exist, or with no name, for all. */
export function inspected(home: string, type: string, names: readonly string[], option = ""): Query<ValueMap[]> {
  return inspections(JSON.stringify([home, type, option, ...names]));
}
