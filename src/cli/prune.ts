import { prune } from "../commands/prune.js";
import type { Invocation } from "./flags.js";
import { loadWithAnyPlaybook, runChanging } from "./run-hosts.js";

export function run(invocation: Invocation): Promise<number> {
  return runChanging(invocation, (options) => prune(loadWithAnyPlaybook(invocation), options));
}
