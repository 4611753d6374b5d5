import type { Diagnostics } from "../../common/diagnostic.js";
import type { ValueMap } from "../../common/value.js";
import { connectionOf } from "../../fleet/connection.js";
import { modules } from "../../modules/index.js";
import type { HostContext, Module, Outcome, TaskContext } from "../../modules/module.js";
import type { HostInfo, RunContext } from "../../variables/run-context.js";
import { advance } from "../advance.js";
import { Walk } from "../planner.js";
import { Progress } from "../state.js";
import type { Step } from "../step.js";
import type { Image } from "./image.js";
import type { Postponed } from "./units.js";

interface Walked {
  readonly left: Postponed[];
  /** The files of the tasks that are left. */
  readonly leftPaths: Set<string>;
  /** Some file came out of a vault. */
  readonly sealed: boolean;
  /** Where the last play ended. */
  readonly walk: Walk;
}

/** Walks a host's plays with no host, and adds to `image` what each task can do to one that has not booted. */
export function walkBeforeBoot(run: RunContext, host: HostInfo, image: Image, diagnostics: Diagnostics): Walked {
  const [progress, login] = [new Progress(), connectionOf(run, host).user];
  const [left, leftPaths] = [new Map<string, Postponed>(), new Set<string>()];
  let [sealed, walk] = [false, new Walk({ run, host, login, image }, undefined, progress)];
  for (const play of host.plays) {
    progress.beginPlay();
    walk = new Walk({ run, host, login, image }, play, progress);
    // No handler runs: each service starts at boot, with its files in place.
    progress.next(run.selection.agenda(play, false).filter(({ kind }) => kind !== "exports"));
    for (let step = advance(walk); step; step = advance(walk)) {
      const what = [step.role, step.task].filter(Boolean).join(": ");
      const why = step.problem?.message ?? (step.blocked ? "it needs what only the running host can tell" : undefined);
      if (step.problem?.code === "unpinned" || step.problem?.code === "task-failed")
        diagnostics.add(...step.problem.diagnostics);
      else if (why !== undefined && step.task !== undefined) left.set(`${what} ${why}`, { what, why });
      for (const { path } of why === undefined ? [] : step.files) leftPaths.add(path);
      sealed ||= why === undefined && step.files.some(({ secret }) => secret);
      for (const handler of why === undefined ? step.notifies : [])
        if (!modules.get(handler.action.schema)?.firstBoot)
          diagnostics.warn(
            "handler-skipped",
            "this handler does not run at first boot, and the first apply finds no change to notify it",
            { span: handler.action.args.keySpan },
          );
      progress.notified.clear();
    }
  }
  return { left: [...left.values()], leftPaths, sealed, walk };
}

/** Takes the place of a module's plan. It throws `Left` for a task that must wait for the host. */
export function planBeforeBoot(
  module: Module<unknown>,
  args: ValueMap,
  context: TaskContext & Pick<HostContext, "files">,
  image: Image,
  step: Step,
): Outcome {
  step.files = context.files;
  if (step.conditional) image.leave("whether it runs depends on the running host");
  if (step.delegatedTo !== undefined) image.leave(`it is delegated to ${step.delegatedTo}`);
  if (!module.firstBoot && !module.files) image.leave("it needs the running host");
  image.user = context.user;
  const result = image.atomically(() => {
    if (module.firstBoot) return module.firstBoot(args, image, context);
    if (context.files.length === 0) image.leave("it needs the running host");
    for (const file of context.files) image.addFile(file);
    return undefined;
  });
  return { result: { ...result, changed: true } };
}
