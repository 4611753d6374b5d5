import { destroy } from "../commands/destroy.js";
import { Problem } from "../common/diagnostic.js";
import { askToConfirm } from "./confirm.js";
import type { Invocation } from "./flags.js";
import { loadProject, runChanging } from "./run-hosts.js";

export function run(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const asks = !flags.yes && !flags.dryRun && !flags.check;
  if (asks && flags.json)
    throw new Problem("usage", "destroy asks first, which it cannot do with --json", { hint: "give --yes" });
  return runChanging(invocation, (options) =>
    destroy(loadProject(invocation), {
      ...options,
      confirm: asks ? askToConfirm("Destroy all of this?", flags, options) : undefined,
    }),
  );
}
