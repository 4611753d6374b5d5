import { Problem } from "../../common/diagnostic.js";
import { type Generation, objectNamed } from "../../host/generations.js";
import { isRunning } from "../../host/probes/units.js";
import { managedNeeds } from "../../modules/support/managed.js";
import type { WorkOf } from "../agenda.js";
import type { Planner } from "../planner.js";
import { unitNeeds } from "./objects.js";
import { stateOf } from "./operations.js";
import { ensureResource } from "./record-change.js";
import { serve } from "./requests.js";

/** Declares a generation's files and secrets, from their stored copies. */
export function restoreFiles({ files, number }: Generation, planner: Planner): void {
  const { view, step, state } = planner;
  step.describe({ task: `Return to generation ${number}` });
  view.ask(files.flatMap((file) => [objectNamed(file.sha256), ...managedNeeds(file)]));
  for (const { path, sha256, owner, group, mode, declared, task, restart_on, on_change } of files) {
    const content = view.see(objectNamed(sha256));
    if (content === null)
      throw new Problem(
        "state-damaged",
        `generation ${number}'s copy of ${path} is missing or damaged (objects/${sha256})`,
      );
    const file = { path, content, owner, group, mode, declared, restartOn: restart_on, onChange: on_change };
    view.ask(unitNeeds(file));
    ensureResource(file, planner);
    state.resources.declare([file], undefined, task);
  }
}

/** Returns services to a generation's states. What handlers restarted for a file since then restarts again, now that the file is back. */
export function restoreServices({ target, since }: WorkOf<"restore services">, planner: Planner): void {
  planner.step.describe({ task: `Return to generation ${target.number}` });
  for (const { unit, enabled } of target.services)
    if (enabled !== undefined) serve({ want: enabled ? "enabled" : "disabled", unit }, {}, planner);
  for (const { unit, running } of target.services) {
    if (running) serve({ want: "started", unit, deferred: true }, {}, planner);
    else if (stateOf(unit, planner).Type !== "oneshot") serve({ want: "stopped", unit }, {}, planner);
  }
  const handled = since
    .filter(({ changes }) => changes.some(({ kind, id }) => kind === "file" && planner.state.resources.changed.has(id)))
    .flatMap(({ changes }) => changes)
    .filter(
      ({ kind, task, action }) => kind === "service" && task !== undefined && ["restart", "reload"].includes(action),
    );
  for (const unit of new Set(handled.map(({ id }) => id))) {
    const want = handled.some(({ id, action }) => id === unit && action === "restart") ? "restarted" : "reloaded";
    if (isRunning(stateOf(unit, planner))) serve({ want, unit }, {}, planner);
  }
}
