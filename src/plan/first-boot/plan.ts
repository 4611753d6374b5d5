import type { Diagnostics } from "../../common/diagnostic.js";
import type { Variables } from "../../variables/variables.js";
import type { PlanInput } from "../input.js";
import { beginPlay, planSteps } from "../plan.js";
import { Planner } from "../planner.js";
import { START } from "../state.js";
import { isBlocked } from "../step.js";
import type { Postponed } from "./units.js";

interface FirstBootPlan {
  /** The tasks that are left for the first apply, and their files. */
  readonly left: Postponed[];
  readonly leftPaths: Set<string>;
  /** Some file came out of a vault. */
  readonly sealed: boolean;
  /** The variables after the last play. */
  readonly scope: Variables;
}

/** Plans a host's plays with no host, and adds to the input's image what each task can do before the first boot. */
export function planFirstBoot(base: PlanInput, diagnostics: Diagnostics): FirstBootPlan {
  const [left, leftPaths] = [new Map<string, Postponed>(), new Set<string>()];
  let [sealed, input, checkpoint] = [false, base, START];
  for (const play of base.host.plays) {
    input = { ...base, play };
    const { steps, end } = planSteps(input, beginPlay(input, checkpoint));
    checkpoint = end;
    for (const step of steps) {
      const problem = step.status === "failed" ? step.problem : undefined;
      const what = [step.role?.name, step.task].filter(Boolean).join(": ");
      const why = problem?.message ?? (isBlocked(step) ? "it needs what only the running host can tell" : undefined);
      if (problem?.code === "unpinned" || problem?.code === "task-failed") diagnostics.add(...problem.diagnostics);
      else if (why !== undefined && step.task !== undefined) left.set(`${what} ${why}`, { what, why });
      for (const { path } of why === undefined ? [] : step.files) leftPaths.add(path);
      if (why !== undefined) continue;
      sealed ||= step.files.some(({ secret }) => secret);
      const message = "this handler does not run at first boot, and the first apply finds no change to notify it";
      for (const { action } of step.notifies)
        if (!base.run.moduleFor(action.schema)?.firstBoot)
          diagnostics.warn("handler-skipped", message, { span: action.args.keySpan });
    }
  }
  return { left: [...left.values()], leftPaths, sealed, scope: new Planner(input, checkpoint.resume()).scope() };
}
