import { control } from "../commands/control.js";
import type { Order } from "../plan/agenda.js";
import type { Invocation } from "./flags.js";
import { loadWithAnyPlaybook, runChanging } from "./run-hosts.js";

export function run(action: Order["action"], invocation: Invocation): Promise<number> {
  const [unit = ""] = invocation.words ?? [];
  return runChanging(invocation, (options) => control(loadWithAnyPlaybook(invocation), action, unit, options));
}
