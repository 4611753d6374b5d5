import { type Coordinator, runPrerequisites } from "../apply/converge.js";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { hasUnknown } from "../common/value.js";
import { type PeerAnswer, peerKey } from "../plan/input.js";
import { planExports, planVariable } from "../plan/plan.js";
import type { PeerNeed } from "../plan/step.js";
import { ONCE } from "../plan/tasks/run-once.js";
import { Unreachable } from "../transport/transport.js";
import type { HostScheduler } from "./scheduler.js";
import { Throttles } from "./throttle.js";

/** Answers `hostvars.OTHER.NAME` where only the other host can: its facts, results and passwords. */
export class Peers implements Coordinator {
  readonly throttle = new Throttles().run;

  constructor(
    private readonly host: (name: string) => HostRun,
    private readonly scheduler: HostScheduler,
  ) {}

  /**
   * Waits until the other hosts have finished the play. If they are waiting too, each host takes the answers that the
   * others can give so far. When that gets no host any further, the answers are final, known or not.
   */
  async resolve(asker: HostRun, needs: readonly PeerNeed[]): Promise<void> {
    const { scheduler } = this;
    const unique = [...new Map(needs.map((need) => [peerKey(need.host, need.name), need])).values()];
    const others = [...new Set(needs.map(({ host }) => host))];
    asker.log.doing(`waiting for ${others.join(", ")}`);
    const ready = (): boolean => needs.some((need) => isSettled(this.shared(need) ?? undefined));
    for (let before = -1; ; ) {
      const final =
        (await scheduler.wait(asker.info.name, others, ready)) || (before === scheduler.advances && !ready());
      before = scheduler.advances;
      const answers = await Promise.all(unique.map(async (need) => ({ need, answer: await this.ask(need) })));
      const usable = answers.filter(({ answer }) => final || isSettled(answer));
      for (const { need, answer } of usable) asker.learn(need, answer);
      if (usable.length > 0) break;
    }
    scheduler.advanced();
  }

  moved(): void {
    this.scheduler.wakeWaiters();
  }

  /** What a task with `run_once` has given on the other host. Null if that host left it to a third. */
  private shared({ host, name }: PeerNeed): PeerAnswer {
    return this.host(host).state.checkpoint.flow.shared.get(name);
  }

  private async ask(need: PeerNeed): Promise<PeerAnswer> {
    if (need.name.startsWith(ONCE)) {
      const outcome = this.shared(need);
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
      const message = `hostvars.${need.host}.${need.name} needs ${need.host}: ${error.message}`;
      return new Problem("peer", message, { hint: error.details.hint });
    }
  }

  private async evaluate(need: PeerNeed): Promise<PeerAnswer> {
    const peer = this.host(need.host);
    const { selection, controller } = peer.run;
    let from = peer.state.checkpoint;
    for (const play of peer.unplayed) from = (await peer.resolve(() => planExports(peer.input({ play }), from))).end;
    const readOnly = !selection.hosts.includes(need.host);
    const { value, step } = await peer.value(() =>
      planVariable(peer.input({ play: undefined, readOnly }), from, need.name),
    );
    if (step.status !== "waiting") return value;
    for (const further of step.peerNeeds) {
      // The placeholder ends a cycle between hosts.
      peer.learn(further, new Problem("cycle", `hostvars.${further.host}.${further.name} is defined by itself`));
      peer.learn(further, await this.ask(further));
    }
    // In an apply the value must be real, so a password that does not exist is generated.
    const generate = controller.purpose === "apply" && step.prerequisites.length > 0;
    if (generate) await runPrerequisites(peer, step);
    return generate || step.peerNeeds.length > 0 ? this.evaluate(need) : value;
  }
}

function isSettled(answer: PeerAnswer): boolean {
  return answer !== undefined && !(answer instanceof Problem) && !hasUnknown(answer);
}
