import { beginChanging, beginReading } from "../apply/begin.js";
import { commit } from "../apply/commit.js";
import { applyAgenda, planAgenda } from "../apply/converge.js";
import type { HostRun } from "../apply/host-run.js";
import { verifyHost } from "../apply/verify.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { Peers } from "../fleet/peers.js";
import { batchesOf, rolloutOf, stops } from "../fleet/rollout.js";
import { Validation } from "../fleet/validation.js";
import { type Generation, objectNamed, stackId, storedState } from "../host/generations.js";
import { isRunning } from "../host/probes/units.js";
import type { ManagedFile } from "../modules/module.js";
import { ensureManaged, managedNeeds } from "../modules/support/managed.js";
import { choreContext } from "../plan/module-context.js";
import { collectOwed } from "../plan/pending-restarts.js";
import type { Walk } from "../plan/planner.js";
import { removeUndeclared } from "../plan/resources/removal.js";
import { StackState } from "../plan/resources/stack-state.js";
import { unitNeeds } from "../plan/services/objects.js";
import { stateOf } from "../plan/services/operations.js";
import { serve } from "../plan/services/requests.js";
import type { Work } from "../plan/state.js";
import { drive } from "../plan/tasks/effects.js";
import type { Project } from "../project/model.js";
import { REMOVAL } from "../report/host-log.js";
import type { Report } from "../report/report.js";

export interface RestoreOptions extends RunOptions {
  /** The default is the generation before each host's newest. */
  readonly to?: number;
  readonly dryRun?: boolean;
}

/** Returns each host to an earlier generation. It is a run like any other, with the generation in place of the roles. */
export function restore(project: Project, options: RestoreOptions): Promise<Report> {
  return Fleet.command(new Validation(project, options, { connectOnly: true }), options, async (fleet) => {
    // Going back is a release too, so it keeps to the first `serial` of the playbook.
    const play = project.plays.find(({ serial }) => serial.length > 0 && !options.dryRun);
    const rollout = play ? rolloutOf(play, fleet.run, new Diagnostics()) : { sizes: [], anyErrorsFatal: false };
    let stopped = false;
    for (const batch of batchesOf(fleet.names, rollout)) {
      await fleet.each(batch, async (host, scheduler) => {
        if (stopped) host.log.ending = "skipped";
        else await restoreHost(host, fleet, new Peers(fleet.host, scheduler, false), options);
        fleet.end(host);
      });
      stopped ||= stops(
        rollout,
        batch.length,
        batch.filter((name) => fleet.host(name).memory && fleet.host(name).log.failure).length,
        0,
      );
    }
  });
}

async function restoreHost(host: HostRun, fleet: Fleet, peers: Peers, { to, dryRun }: RestoreOptions): Promise<void> {
  const nothing = { complete: false, prune: false, possible: new Set<string>() };
  host.stopIfAsked();
  await (dryRun ? beginReading(host, nothing, true) : beginChanging(host, nothing, fleet.settings));
  const { stack, state, latest, owed } = host.memory as StackState;
  const { value: stored } = await host.observe(
    ({ view }) => view.see(storedState(stackId(stack))).stacks[0]?.generations ?? [],
  );
  // After a failed run that was not undone, the last good state is the newest generation itself.
  const target = choose(stored, to ?? (latest?.number ?? 0) - (owed?.files.length ? 0 : 1), stack);
  host.run.secrets.add([...target.secrets]);
  host.memory = new StackState(
    stack,
    state,
    { complete: true, prune: true, possible: new Set(target.files.map(({ path }) => path)) },
    true,
  );

  const since = stored.filter((each): each is Generation => !(each instanceof Problem) && each.number > target.number);
  const chore = (name: string, perform: (walk: Walk) => void): Work => ({ kind: "chore", name, perform });
  const name = `Return to generation ${target.number}`;
  host.progress.next([
    chore(name, (walk) => restoreFiles(target, walk)),
    chore(REMOVAL, removeUndeclared),
    chore(name, collectOwed),
    chore(name, (walk) => restoreServices(target, since, walk)),
    { kind: "services" },
  ]);
  if (dryRun) return planAgenda(host, undefined, peers, false);
  await applyAgenda(host, undefined, peers);
  await verifyHost(host, undefined, () => target.checks, fleet.settings.settle);
  await commit(host, true, target.number);
}

function choose(stored: readonly (Generation | Problem)[], number: number, stack: string): Generation {
  const sound = stored.filter((each): each is Generation => !(each instanceof Problem));
  const found = sound.find((each) => each.number === number);
  if (found) return found;
  const damaged = stored.find(
    (each): each is Problem =>
      each instanceof Problem && each.message.includes(`${String(number).padStart(6, "0")}.json`),
  );
  if (damaged) throw damaged;
  const what = number < 1 ? "no earlier generation" : `no generation ${number}`;
  throw new Problem("no-generation", `the stack ${stack} has ${what} on this host`, {
    hint: sound.length > 0 ? `it has ${sound.map((each) => each.number).join(", ")}` : undefined,
  });
}

function restoreFiles({ files, number }: Generation, walk: Walk): void {
  walk.view.ask(files.flatMap((file) => [objectNamed(file.sha256), ...managedNeeds(file)]));
  const context = choreContext(walk);
  for (const { path, sha256, owner, group, mode, declared, task, restart_on, on_change } of files) {
    const content = walk.view.see(objectNamed(sha256));
    if (content === null)
      throw new Problem(
        "state-damaged",
        `generation ${number}'s copy of ${path} is missing or damaged (objects/${sha256})`,
      );
    const file: ManagedFile = {
      path,
      content,
      owner,
      group,
      mode,
      declared,
      restartOn: restart_on,
      onChange: on_change,
    };
    walk.view.ask(unitNeeds(file));
    drive(ensureManaged(file, context), {}, walk);
    walk.progress.ledger.declare([file], undefined, task);
  }
}

/** `since` are the generations being left. What their handlers restarted for a file restarts again, now that the file is back. */
function restoreServices({ services }: Generation, since: readonly Generation[], walk: Walk): void {
  const { ledger } = walk.progress;
  for (const { unit, enabled } of services) {
    if (enabled !== undefined) serve({ want: enabled ? "enabled" : "disabled", unit }, {}, walk);
  }
  const idle = (unit: string): boolean => stateOf(unit, walk).Type === "oneshot";
  for (const { unit, running } of services) {
    if (running) serve({ want: "started", unit, deferred: true }, {}, walk);
    else if (!idle(unit)) serve({ want: "stopped", unit }, {}, walk);
  }
  const handled = since
    .filter(({ changes }) => changes.some(({ kind, id }) => kind === "file" && ledger.changed.has(id)))
    .flatMap(({ changes }) =>
      changes.filter(
        ({ kind, task, action }) =>
          kind === "service" && task !== undefined && (action === "restart" || action === "reload"),
      ),
    );
  for (const unit of new Set(handled.map(({ id }) => id))) {
    const want = handled.some(({ id, action }) => id === unit && action === "restart") ? "restarted" : "reloaded";
    if (isRunning(stateOf(unit, walk))) serve({ want, unit }, {}, walk);
  }
}
