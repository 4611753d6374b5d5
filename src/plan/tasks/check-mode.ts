import { hasUnknown } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe } from "../../host/probe.js";
import type { Reply } from "../../host/shell.js";
import type { Effects, Module, Outcome } from "../../modules/module.js";
import type { Planner } from "../planner.js";
import type { View } from "../view.js";
import { takeEffects } from "./effects.js";

/** For `check_mode: true`: the outcome that says whether the task would change anything. Its changes are dropped. */
export function checkOnly(
  plan: (planner: Planner) => Effects | Outcome,
  module: Module<unknown>,
  planner: Planner,
): Outcome {
  const aside = planner.aside();
  const effects = plan(aside);
  const { result, facts, hostFacts, message } = "next" in effects ? takeEffects(effects, {}, aside) : effects;
  const { changes } = aside.step;
  if (module.onlyRuns && changes.length > 0) return { result: { skipped: true, msg: "skipped, for check_mode" } };
  const changed = changes.some((change) => !change.quiet);
  // What only the change itself would tell is never going to be known.
  const knowable = Object.entries(result ?? {}).filter(([, value]) => !changed || !hasUnknown(value));
  return {
    result: { ...Object.fromEntries(knowable), changed },
    facts,
    hostFacts: changed ? undefined : hostFacts,
    message,
  };
}

/** Runs a script as a query. The key is the script, after a line that tells its runs apart. */
const replyTo = defineProbe<Reply>({
  name: "a command's output",
  batch: 1,
  script: ([key = ""]) => sh`eval ${key.slice(key.indexOf("\n"))}`,
  parse: (reply) => [reply],
});

/**
 * For `check_mode: false` in a dry run: the replies of the step's changes, which run as queries of `view`. Undefined
 * until all that comes before the task has been seen, since that may yet rule the task out.
 */
export function runInPlan(view: View, { step, state: { resources } }: Planner): Reply[] | undefined {
  const queries = step.changes.map(({ run, user }) => replyTo(`${resources.clock}\n${run.text}`, user));
  if (step.waiting || queries.length === 0) return undefined;
  if (!view.complete && !queries.every((query) => view.has(query))) return undefined;
  // The command runs before the changes that the plan has ahead of it, so its failure proves nothing.
  if (resources.changed.size > 0) step.describe({ uncertain: true });
  return queries.map((query) => view.see(query));
}
