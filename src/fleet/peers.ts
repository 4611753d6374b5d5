import { execute } from "../apply/execute.js";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { hasUnknown, keysOf, LazyMap, member, type Value } from "../common/value.js";
import { walkAll } from "../plan/advance.js";
import { peerKey, type Walk } from "../plan/planner.js";
import type { PeerNeed } from "../plan/step.js";
import { ONCE } from "../plan/tasks/run-once.js";
import { Unreachable } from "../transport/transport.js";
import { Variables } from "../variables/variables.js";
import type { HostScheduler } from "./scheduler.js";

type Answer = Value | undefined | Problem;

/** Answers `hostvars.OTHER.NAME` where only the other host can: its facts, results and passwords. */
export class Peers {
  constructor(
    private readonly hostRun: (name: string) => HostRun,
    private readonly scheduler: HostScheduler,
    /** Values must be real, so a password that does not exist is generated. */
    private readonly applying: boolean,
  ) {}

  /**
   * Waits until the other hosts have finished the play. If they are waiting too, each takes what
   * can be had from where the others stand; when nobody gains by that, the answer is final.
   */
  async resolve(asker: HostRun, needs: readonly PeerNeed[]): Promise<void> {
    const unique = [...new Map(needs.map((need) => [peerKey(need.host, need.name), need]))];
    const others = [...new Set(needs.map(({ host }) => host))];
    asker.log.doing(`waiting for ${others.join(", ")}`);
    const ready = (): boolean =>
      needs.some(({ host, name }) => isSettled(this.hostRun(host).progress.shared.get(name) ?? undefined));
    for (let before = -1; ; ) {
      const final =
        (await this.scheduler.wait(asker.host.name, others, ready)) || (before === this.scheduler.progress && !ready());
      before = this.scheduler.progress;
      const answers = await Promise.all(unique.map(async ([key, need]) => ({ key, answer: await this.ask(need) })));
      const usable = answers.filter(({ answer }) => final || isSettled(answer));
      for (const { key, answer } of usable) asker.peerAnswers.set(key, answer);
      if (usable.length > 0) break;
    }
    this.scheduler.progress++;
  }

  /** The asking host has got further. */
  moved(): void {
    this.scheduler.wakeWaiters();
  }

  private async ask(need: PeerNeed): Promise<Answer> {
    if (need.name.startsWith(ONCE)) {
      const outcome = this.hostRun(need.host).progress.shared.get(need.name);
      if (outcome !== undefined || this.scheduler.haveFinished([need.host])) return outcome ?? undefined;
      return new Problem(
        "cycle",
        `this task has run_once, and ${need.host} cannot come to it before this host has passed it`,
      );
    }
    try {
      return await this.evaluate(need);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (!(error instanceof Unreachable)) return error;
      return new Problem("peer", `hostvars.${need.host}.${need.name} needs ${need.host}: ${error.message}`, {
        hint: error.details.hint,
      });
    }
  }

  private async evaluate(need: PeerNeed): Promise<Answer> {
    const peer = this.hostRun(need.host);
    const selected = peer.run.selection.hosts.includes(need.host);
    // A play that the host has not been through is only looked at, for the results that its facts use.
    let from = peer.progress;
    for (const play of peer.host.plays.filter((each) => !peer.played.has(each))) {
      const survey = (walk: Walk): void => {
        walk.progress.agenda = [];
        walk.progress.next(
          peer.run.selection
            .agenda(play, true)
            .filter((work) => (work.kind === "task" ? work.task.role?.exports.size : work.kind === "chore")),
        );
        walkAll(walk);
      };
      from = (await peer.observe(survey, { play, from, surveying: true })).walk.progress;
    }
    const { value, walk } = await peer.observe((each) => expand(new Variables(each).get(need.name)), {
      from,
      surveying: !selected,
    });
    for (const further of walk.step.peerNeeds) {
      const key = peerKey(further.host, further.name);
      // The placeholder ends a cycle between hosts.
      peer.peerAnswers.set(key, new Problem("cycle", `hostvars.${further.host}.${further.name} is defined by itself`));
      peer.peerAnswers.set(key, await this.ask(further));
    }
    const generate = this.applying && walk.step.prepare.length > 0;
    if (generate) await execute(peer, { actions: walk.step.prepare.map((change) => ({ change, step: walk.step })) });
    return generate || walk.step.peerNeeds.length > 0 ? this.evaluate(need) : value;
  }
}

/** A lazy map would go on reading from a walk that is over. */
function expand(value: Value | undefined): Value | undefined {
  return value instanceof LazyMap
    ? Object.fromEntries(keysOf(value).map((key) => [key, member(value, key) ?? null]))
    : value;
}

function isSettled(answer: Answer): boolean {
  return answer !== undefined && !(answer instanceof Problem) && !hasUnknown(answer);
}
