import { rollback } from "../commands/rollback.js";
import type { Invocation } from "./flags.js";
import { loadProject, runChanging } from "./run-hosts.js";

export function run(invocation: Invocation): Promise<number> {
  return runChanging(invocation, (options) =>
    rollback(loadProject(invocation), { ...options, to: invocation.flags.to }),
  );
}
