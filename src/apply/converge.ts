import { Problem } from "../common/diagnostic.js";
import type { Peers } from "../fleet/peers.js";
import { advance } from "../plan/advance.js";
import { collectOwed } from "../plan/pending-restarts.js";
import { Walk } from "../plan/planner.js";
import { removeUndeclared } from "../plan/resources/removal.js";
import type { Work } from "../plan/state.js";
import type { Step } from "../plan/step.js";
import { catchFailure } from "../plan/tasks/blocks.js";
import type { Play } from "../project/model.js";
import { REMOVAL } from "../report/host-log.js";
import { type Action, ChangeFailed, execute, report } from "./execute.js";
import type { HostRun } from "./host-run.js";
import type { Ahead } from "./look-ahead.js";
import { lookAhead, lookAheadAgain } from "./look-ahead.js";
import { QuadletCheck, writesQuadlet } from "./quadlet-check.js";
import type { SharedHost } from "./shared-host.js";

/** Puts a play on the host's agenda. With `passive`, its tasks only look. */
export function beginPlay(host: HostRun, play: Play, passive: boolean): void {
  const closing: Work[] = [{ kind: "chore", name: "Finish an earlier run", perform: collectOwed }];
  if (play === host.host.plays.at(-1)) closing.push({ kind: "chore", name: REMOVAL, perform: removeUndeclared });
  host.played.add(play);
  host.peerAnswers.clear();
  host.progress.beginPlay();
  host.progress.next(host.run.selection.agenda(play, passive, passive ? [] : closing));
  host.log.doing("looking");
}

function failureIn(steps: readonly Step[]): Problem | undefined {
  return steps.find((step) => step.problem)?.problem;
}

/** Goes through the agenda without changing the host. With `surveying`, not even changes are planned. */
export async function planAgenda(
  host: HostRun,
  play: Play | undefined,
  peers: Peers,
  surveying: boolean,
): Promise<void> {
  const start = host.progress;
  for (;;) {
    const { steps, end } = await lookAhead(host, play, start, surveying);
    host.progress = end;
    const needs = steps.flatMap((step) => step.peerNeeds);
    if (needs.length > 0) {
      await peers.resolve(host, needs);
      continue;
    }
    for (const step of steps) {
      for (const change of [...step.prepare, ...(step.changed === false ? [] : step.changes)])
        host.log.change(change, step);
      if (step.blocked) host.log.blocked(step);
      host.log.remarks(step);
    }
    const failure = failureIn(steps);
    if (failure) throw failure;
    return new QuadletCheck(host).run(steps, end);
  }
}

/** Runs the agenda: looks ahead, runs all that is decided as one batch, and looks again. */
export async function applyAgenda(host: HostRun, play: Play | undefined, peers: Peers): Promise<void> {
  const quadlets = new QuadletCheck(host);
  /** The host, this one or a delegate, that no other may change now. */
  let turn: { on: SharedHost; release: () => void } | undefined;
  try {
    for (let first = true; host.progress.agenda.length > 0; first = false) {
      const { steps, end } = await (first ? lookAhead(host, play, host.progress) : lookAheadAgain(host, play));
      const batch = nextBatch(host, steps);
      if (first || batch.some(writesQuadlet)) await quadlets.run(steps, end);
      host.stopIfAsked();

      const [head] = steps;
      const delegate = batch[0]?.changes.length ? batch[0].delegate : undefined;
      const changes = batch.flatMap((step) => step.changes);
      const edits = changes.some(({ kind }) => kind === "file") && !changes.some(({ waits }) => waits);
      const on = delegate?.remote ?? (edits ? host.asRemote : undefined);
      if (turn?.on !== on) {
        turn?.release();
        turn = on && { on, release: await on.takeTurn() };
        delegate?.observations.forget();
        if (delegate || (on && host.invalidateAfterDelegation())) continue;
      }
      const throttle = batch[0]?.changes.length ? batch[0].throttle : undefined;
      if (batch.length > 0) await host.run.throttles.run(throttle, () => runBatch(host, play, batch, { steps, end }));
      else if (head?.prepare.length)
        await execute(host, { actions: head.prepare.map((change) => ({ change, step: head })) });
      else if (head?.peerNeeds.length) await peers.resolve(host, head.peerNeeds);
      else
        throw new Problem("undecided", "this task needs a value that no host can give", {
          span: head?.span,
          hint: "do two hosts each wait for the other's result?",
        });
      peers.moved();
    }
  } finally {
    turn?.release();
  }
}

/** The steps that can run now, together. A change that is delegated or throttled goes alone. */
function nextBatch(host: HostRun, steps: readonly Step[]): Step[] {
  const failure = failureIn(steps.filter((step, index) => index === 0 || !step.late));
  if (failure) {
    // A failure that is certain stops the play before the changes that lead up to it.
    for (const step of steps.filter((each) => each.decided)) host.log.remarks({ ...step, warnings: [] });
    throw failure;
  }
  const stop = steps.findIndex(
    (step, index) =>
      !step.decided ||
      step.problem ||
      steps[index - 1]?.barrier ||
      (index > 0 && (step.delegate ?? step.throttle) && step.changes.length > 0),
  );
  return steps.slice(0, stop < 0 ? undefined : stop);
}

async function runBatch(
  host: HostRun,
  play: Play | undefined,
  batch: readonly Step[],
  { steps, end }: Ahead,
): Promise<void> {
  const last = batch.at(-1) as Step;
  // The look ahead went past the batch, so the run's own progress is brought here by walking it again.
  let before = host.progress;
  if (batch.length === steps.length && !last.finish) {
    host.progress = end;
  } else {
    const walk = new Walk(host, play, host.progress.clone());
    for (const step of batch) {
      if (step === last) before = walk.progress.clone();
      advance(walk, step === last);
    }
    host.progress = walk.progress;
  }

  const actions = batch.flatMap((step): Action[] => step.changes.map((change) => ({ change, step })));
  const preparation = await host.transaction?.prepare(batch, steps, end);
  const ending = await execute(host, { actions, preparation, unlisted: last.finish && last }).catch(
    (error: unknown) => {
      if (error instanceof ChangeFailed && error.step === last && last.finish) return error;
      throw error;
    },
  );
  for (const step of batch.filter((each) => !each.finish)) host.log.remarks(step);
  if (!last.finish) return;

  // What a failed task meant to do to services is not to be expected of them.
  if (ending instanceof Problem) {
    host.progress.ledger = before.ledger;
    for (const { path } of last.files) before.ledger.spared.add(path);
  }
  const finish = (walk: Walk): Step => {
    Object.assign(walk.step, {
      role: last.role,
      task: last.task,
      span: last.span,
      changes: last.changes,
      files: last.files,
      hides: last.hides,
      inLoop: last.inLoop,
    });
    last.finish?.(walk, ending instanceof Problem ? ending : ending.slice(-last.changes.length));
    catchFailure(walk);
    return walk.step;
  };
  const finished = await host.observe(finish, { play }).catch((error: unknown) => {
    throw error instanceof Problem && !error.details.span && error.code !== "unreachable"
      ? error.with({ span: last.span })
      : error;
  });
  host.progress = finished.walk.progress;
  const step = finished.value;
  if (step.changed !== false && !(ending instanceof Problem))
    for (const change of last.changes) report(host, { change, step });
  host.log.remarks(step);
  if (step.problem) throw step.problem;
}
