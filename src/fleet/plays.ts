import { beginChanging, beginReading } from "../apply/begin.js";
import { commit } from "../apply/commit.js";
import { applyAgenda, previewAgenda } from "../apply/converge.js";
import type { HostRun } from "../apply/host-run.js";
import { verifyHost } from "../apply/verify.js";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import type { Play } from "../project/model.js";
import type { BatchHosts } from "../variables/scope.js";
import type { Fleet } from "./fleet.js";
import { Moves } from "./moves.js";
import { batchesOf, rolloutOf, stops } from "./rollout.js";
import { endRotation, isRotating, rotatePasswords } from "./rotation.js";

// Takes each play's hosts through it. A host that fails is left out of later plays.

/**
 * Plans every play, and changes nothing. All batches go at once, and no host's failure stops another. Unless the fleet
 * is on a dry run, the tasks only look. `afterPlay` runs on each host that has been through a play.
 */
export async function previewPlays(fleet: Fleet, afterPlay?: (host: HostRun) => Promise<void> | void): Promise<void> {
  const readOnly = !fleet.settings.dryRun;
  if (!readOnly) await rotatePasswords(fleet);
  for (const play of fleet.run.project.plays) {
    const hosts = fleet.survivors(fleet.run.selection.hostsOf(play));
    const batches = batchesOf(hosts, rolloutOf(play, fleet.run, new Diagnostics()));
    await fleet.each(hosts, async (host, others) => {
      const { name, plays } = host.info;
      if (!host.state.stack) await beginReading(host, fleet.validation.expectations(name, fleet.settings.prune));
      host.beginPlay(
        play,
        membersOf(play, hosts, batches.find((batch) => batch.includes(name)) ?? hosts, fleet),
        readOnly,
      );
      await previewAgenda(host, others, readOnly);
      await afterPlay?.(host);
      if (play !== plays.at(-1)) return;
      warnOfGoingForward(host);
      fleet.end(host);
    });
    regroup(fleet, play);
  }
}

/** Applies every play, batch by batch, until a rollout stops. */
export async function applyPlays(fleet: Fleet): Promise<void> {
  const moves = new Moves(fleet);
  await rotatePasswords(fleet);
  let stopped: string | undefined;
  for (const play of fleet.run.project.plays) {
    stopped = await rollOut(fleet, play, moves);
    if (stopped !== undefined) break;
    regroup(fleet, play);
  }
  if (isRotating(fleet)) await endRotation(fleet, stopped, (host) => moves.finish(host));
  else if (stopped !== undefined) await keepSoFar(fleet, moves, stopped);
  await moves.conclude();
}

/** When the run stops early, a host that has passed its plays so far keeps them. Nothing is removed from it. */
function keepSoFar(fleet: Fleet, moves: Moves, reason: string): Promise<void> {
  const unfinished = fleet
    .survivors(fleet.names)
    .filter((name) => !fleet.host(name).state.committed && !moves.holds(name));
  return fleet.each(unfinished, async (host) => {
    host.log.warn("stopped", `${host.state.play ? "its later plays were" : "it was"} left out, because ${reason}`);
    if (host.log.changes.length > 0) return moves.finish(host);
    await commit(host);
    host.log.endAs("skipped");
    fleet.end(host);
  });
}

/** Takes a play through its batches. It returns the reason if the run must stop. */
async function rollOut(fleet: Fleet, play: Play, moves: Moves): Promise<string | undefined> {
  const { run, settings, validation } = fleet;
  const rollout = rolloutOf(play, run, new Diagnostics());
  const hosts = fleet.survivors(run.selection.hostsOf(play));
  const begun = (name: string): boolean => fleet.host(name).state.stack !== undefined;
  const finish = async (host: HostRun): Promise<void> => {
    if (play !== host.info.plays.at(-1)) return;
    warnOfGoingForward(host);
    if (!isRotating(fleet)) await moves.finish(host);
  };
  for (const batch of batchesOf(hosts, rollout)) {
    const failures = (): string[] => batch.filter((name) => fleet.host(name).log.failure);
    const fatal = (): Problem | undefined => {
      const [first] = rollout.anyErrorsFatal ? failures() : [];
      return first === undefined
        ? undefined
        : new Problem("fatal", `${first} failed, and the play has any_errors_fatal`);
    };
    const members = membersOf(play, fleet.survivors(hosts), batch, fleet);
    await fleet.each(batch, async (host, others) => {
      const { name } = host.info;
      if (!begun(name) && fatal()) return;
      host.stopWhen(fatal);
      host.stopIfAsked();
      if (!begun(name)) await beginChanging(host, validation.expectations(name, settings.prune), settings);
      host.beginPlay(play, members, false);
      await applyAgenda(host, others);
      await verifyHost(host, settings.settle);
      if (!rollout.anyErrorsFatal) await finish(host);
    });
    // With any_errors_fatal, no host commits until the whole batch has passed.
    const verdict = fatal();
    await fleet.each(rollout.anyErrorsFatal ? fleet.survivors(batch).filter(begun) : [], async (host) => {
      host.stopWhen(undefined);
      if (verdict) throw verdict;
      await finish(host);
    });
    const unreached = failures().filter((name) => fleet.host(name).log.status === "unreachable" && !begun(name)).length;
    if (settings.signal?.aborted) return "the run was interrupted";
    if (stops(rollout, batch.length, failures().length - unreached, unreached))
      return `the rollout stopped after ${failures().join(", ")} failed`;
  }
  const allFailed = hosts.length > 0 && fleet.survivors(hosts).length === 0;
  return allFailed ? `every host of the play "${play.name}" failed` : undefined;
}

/** A rollback changes the host and not the project, so the next run deploys again what it took back. */
function warnOfGoingForward({ state, log }: HostRun): void {
  const { number, restores } = state.stack?.latest ?? {};
  if (restores === undefined || log.changes.length === 0) return;
  log.warn(
    "after-rollback",
    `generation ${number} was a rollback to generation ${restores}, and this run goes forward again`,
    {
      hint: "if the project still has what was rolled back, that is deployed anew",
    },
  );
}

/** After `group_by`, hosts that are not in a play's groups go through it only to end their run. Its variables leave them out. */
function membersOf(play: Play, hosts: readonly string[], batch: readonly string[], { run }: Fleet): BatchHosts {
  if (play.regrouped !== "some" || run.inventory.unsure) return { hosts, batch };
  const members = new Set(run.inventory.matching(play.pattern));
  return { hosts: hosts.filter((name) => members.has(name)), batch: batch.filter((name) => members.has(name)) };
}

/** Gives effect to a play's `add_host` and `group_by`. A new host whose plays do not validate fails before it is touched. */
function regroup(fleet: Fleet, play: Play): void {
  const hosts = fleet.survivors(fleet.run.selection.hostsOf(play)).map(fleet.host);
  const changes = hosts.flatMap(({ state }) => state.checkpoint.flow.groupChanges);
  if (changes.some(({ unsure }) => unsure))
    hosts[0]?.log.warn("add-host", "which hosts the later plays have is known after apply, so the plan may lack some");
  const found = new Diagnostics();
  for (const added of found.attempt(() => fleet.run.inventory.regroup(play, changes)) ?? []) {
    const faults = new Diagnostics();
    fleet.validation.admit([added], faults);
    if (faults.failed) fleet.host(added.name).log.fail(new Problems(faults.all));
  }
  if (found.failed) hosts[0]?.log.fail(new Problems(found.all));
}
