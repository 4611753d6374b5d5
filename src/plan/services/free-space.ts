import { homeOf } from "../../formats/quadlet/names.js";
import { sh } from "../../formats/shell.js";
import { containersIn } from "../../host/probes/containers.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";

/** A new container takes far less. The rest is for its first writes, and for the old one to come back. */
const MEGABYTES = 32;
const INODES = 200;

/** Stops the run while these units still run, if Podman's storage has no room for their new containers. */
export function requireSpace(units: readonly string[], planner: Planner): void {
  const containers = [...new Set(units.map(homeOf))].flatMap((home) => planner.view.see(containersIn(home)));
  const first = containers.filter(({ unit, storage }) => units.includes(unit ?? "") && storage !== "");
  for (const [storage, { unit = "" }] of new Map(first.toReversed().map((each) => [each.storage, each]))) {
    // Root may use the blocks that are reserved, and a file system with no fixed number of inodes says that it has none.
    const run = sh`set -- $(stat -f -c ${`${homeOf(unit) === "" ? "%f" : "%a"} %S %c %d`} -- ${storage})
      free=$(($1 * $2 / 1048576))
      [ $free -lt ${MEGABYTES} ] || { [ "$3" != 0 ] && [ "$4" -lt ${INODES} ]; } || exit 0
      printf '%s has only %s MB and %s inodes free, so nothing was stopped; "tsdeploy prune" removes old images\n' ${storage} $free "$4" >&2
      exit 1`;
    record({ action: "restart", kind: "container of", id: unit, run, quiet: true }, planner);
  }
}
