import { beginChanging, beginReading } from "../apply/begin.js";
import { commit } from "../apply/commit.js";
import { applyAgenda, beginPlay, planAgenda } from "../apply/converge.js";
import type { HostRun } from "../apply/host-run.js";
import { questionsOf } from "../apply/look-ahead.js";
import { verifyPlay } from "../apply/verify.js";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import type { RemovalPolicy } from "../plan/resources/stack-state.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Play, Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { regroup } from "../variables/run-inventory.js";
import { Fleet, type RunOptions } from "./fleet.js";
import { Peers } from "./peers.js";
import { batchesOf, rolloutOf, stops } from "./rollout.js";
import { Validation } from "./validation.js";

export type Mode = "plan" | "apply" | "verify" | "facts";

type Policies = (host: HostRun) => RemovalPolicy;

/** Validates, and then takes each play's hosts through it. A host that fails is left out of later plays. */
export function runProject(project: Project, mode: Mode, options: RunOptions): Promise<Report> {
  const possible = new Map<string, ReadonlySet<string>>();
  const validated = new Validation(project, options, {
    purpose: mode === "apply" ? "apply" : "read",
    onPlan(host, rehearsal) {
      possible.set(host.name, rehearsal.possible);
      if (mode === "plan" || mode === "apply") host.questions = questionsOf(rehearsal.opening);
    },
  });
  return Fleet.command(validated, options, (fleet) => {
    const policy: Policies = ({ host }) => ({
      complete: !fleet.run.selection.partial,
      prune: fleet.settings.prune,
      possible: possible.get(host.name) ?? new Set(),
    });
    const afterPlay = (play: Play): void => takeInAddedHosts(fleet, play, validated);
    return mode === "apply" ? applyPlays(fleet, policy, afterPlay) : readPlays(fleet, mode, policy, afterPlay);
  });
}

/** Gives effect to a play's `add_host` and `group_by`. A new host whose plays do not validate fails before it is touched. */
function takeInAddedHosts(fleet: Fleet, play: Play, validated: Validation): void {
  const hosts = survivors(fleet, fleet.run.selection.hostsOf(play)).map(fleet.host);
  const joinings = hosts.flatMap(({ progress }) => progress.joining);
  for (const { progress } of hosts) progress.loaded = { ...progress.loaded, inventory: undefined };
  if (joinings.some(({ unsure }) => unsure))
    hosts[0]?.log.warn("add-host", "which hosts the later plays have is known after apply, so the plan may lack some");
  const found = new Diagnostics();
  for (const added of found.attempt(() => regroup(fleet.run, play, joinings)) ?? []) {
    const faults = new Diagnostics();
    validated.admit([added], faults);
    fleet.names.push(added.name);
    if (faults.failed) fleet.host(added.name).log.failure = new Problems(faults.all);
  }
  if (found.failed && hosts[0]) hosts[0].log.failure = new Problems(found.all);
}

/** The hosts that a play is for. With `group_by`, others are taken through it only to end their run. */
function membersOf(play: Play, hosts: readonly string[], { run }: Fleet): readonly string[] {
  const members =
    play.regrouped === "some" && !run.regroupingUnsure
      ? new Set(selectHosts(play.pattern, run.inventory).hosts)
      : undefined;
  return members ? hosts.filter((name) => members.has(name)) : hosts;
}

function survivors(fleet: Fleet, names: readonly string[]): string[] {
  return names.filter((name) => !fleet.host(name).log.failure);
}

/** Nothing changes, so all batches go at once, and no host's failure stops another. */
async function readPlays(
  fleet: Fleet,
  mode: Exclude<Mode, "apply">,
  policy: Policies,
  afterPlay: (play: Play) => void,
): Promise<void> {
  for (const play of fleet.run.project.plays) {
    const hosts = survivors(fleet, fleet.run.selection.hostsOf(play));
    const batches = batchesOf(hosts, rolloutOf(play, fleet.run, new Diagnostics()));
    await fleet.each(hosts, async (host, scheduler) => {
      const batch = batches.find((each) => each.includes(host.host.name)) ?? hosts;
      host.batchHosts = { hosts: membersOf(play, hosts, fleet), batch: membersOf(play, batch, fleet) };
      host.planning = mode === "plan";
      if (!host.memory) await beginReading(host, policy(host), mode === "plan");
      beginPlay(host, play, mode !== "plan");
      await planAgenda(host, play, new Peers(fleet.host, scheduler, false), mode !== "plan");
      if (mode === "verify") await verifyPlay(host, play, fleet.settings.settle);
      const lacking = [...host.progress.exported.values()].filter((value) => value instanceof Problem);
      if (mode === "facts" && lacking.length > 0) throw new Problems(lacking.flatMap((problem) => problem.diagnostics));
      if (play === host.host.plays.at(-1)) fleet.end(host);
    });
    afterPlay(play);
  }
}

async function applyPlays(fleet: Fleet, policy: Policies, afterPlay: (play: Play) => void): Promise<void> {
  let stopped: string | undefined;
  for (const play of fleet.run.project.plays) {
    stopped = await rollOut(fleet, play, policy);
    if (stopped !== undefined) break;
    afterPlay(play);
  }
  if (stopped === undefined) return;
  // A host that passed its plays so far keeps them, though nothing is removed from it.
  await fleet.each(
    survivors(fleet, fleet.names).filter((name) => !fleet.host(name).finished),
    async (host) => {
      await commit(host, false);
      if (host.log.changes.length === 0) host.log.ending = "skipped";
      host.log.warn(
        "stopped",
        `${host.played.size > 0 ? "its later plays were" : "it was"} left out, because ${stopped}`,
      );
      fleet.end(host);
    },
  );
}

/** Takes a play through its batches. Gives the reason if the run must stop. */
async function rollOut(fleet: Fleet, play: Play, policy: Policies): Promise<string | undefined> {
  const rollout = rolloutOf(play, fleet.run, new Diagnostics());
  const hosts = survivors(fleet, fleet.run.selection.hostsOf(play));
  const finish = async (host: HostRun): Promise<void> => {
    if (play !== host.host.plays.at(-1)) return;
    await commit(host, true);
    host.finished = true;
    fleet.end(host);
  };
  for (const batch of batchesOf(hosts, rollout)) {
    const failures = (): string[] => batch.filter((name) => fleet.host(name).log.failure);
    const fatal = (): Problem | undefined =>
      rollout.anyErrorsFatal && failures().length > 0
        ? new Problem("fatal", `${failures()[0]} failed, and the play has any_errors_fatal`)
        : undefined;
    const batchHosts = { hosts: membersOf(play, survivors(fleet, hosts), fleet), batch: membersOf(play, batch, fleet) };
    await fleet.each(batch, async (host, scheduler) => {
      if (!host.memory && fatal()) return;
      host.batchHosts = batchHosts;
      host.veto = fatal;
      host.stopIfAsked();
      if (!host.memory) await beginChanging(host, policy(host), fleet.settings);
      beginPlay(host, play, false);
      await applyAgenda(host, play, new Peers(fleet.host, scheduler, true));
      await verifyPlay(host, play, fleet.settings.settle);
      if (!rollout.anyErrorsFatal) await finish(host);
    });
    if (rollout.anyErrorsFatal) {
      const verdict = fatal();
      await fleet.each(
        survivors(fleet, batch).filter((name) => fleet.host(name).memory),
        async (host) => {
          host.veto = undefined;
          if (verdict) throw verdict;
          await finish(host);
        },
      );
    }
    const unreached = failures().filter(
      (name) => fleet.host(name).log.status === "unreachable" && !fleet.host(name).memory,
    );
    if (fleet.settings.signal?.aborted) return "the run was interrupted";
    if (stops(rollout, batch.length, failures().length - unreached.length, unreached.length))
      return `the rollout stopped after ${failures().join(", ")} failed`;
  }
  return hosts.length > 0 && survivors(fleet, hosts).length === 0
    ? `every host of the play "${play.name}" failed`
    : undefined;
}
