import { Problem } from "../../common/diagnostic.js";
import type { Effects, HostContext, Outcome } from "../module.js";

/**
 * Plans again once the changes have run. That gives the ids that the host chose, and catches a
 * program that exits 0 and does nothing, as `usermod -aG` does for a group in /usr/lib/group.
 */
export function* readBack(plan: (host: HostContext) => Effects, host: HostContext): Effects {
  const outcome: Outcome = yield* plan(host);
  return {
    ...outcome,
    afterwards(fresh) {
      const again = plan(fresh).next();
      if (again.done) return again.value.result ?? {};
      const left = "diff" in again.value ? again.value.diff?.attributes.map(([name]) => name) : undefined;
      const what = "id" in again.value ? `the ${again.value.kind} ${again.value.id}` : "the host";
      throw new Problem(
        "no-effect",
        `the command succeeded, but ${what} is still not as asked${left?.length ? ` (${left.join(", ")})` : ""}`,
      );
    },
  };
}
