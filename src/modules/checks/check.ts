import type { Script } from "../../formats/shell.js";
import type { Reply } from "../../host/shell.js";

/**
 * Something that must be true of a healthy host. `Args` has passed `schemas/checks/KIND.json`.
 * Where that has `user`, the planner adds `home`, the home of that user.
 */
export interface CheckKind<Args> {
  readonly kind: string;
  /** The claim, as in "port 80 accepts connections". */
  describe(args: Args): string;
  /** One attempt, of at most `seconds`. It is repeated until it passes or the check's time is up. */
  script(args: Args, seconds: number): Script;
  /** Why the claim is false; undefined if it is true. */
  judge(reply: Reply, args: Args): string | undefined;
  /** The unit whose journal would explain a failure. */
  unit?(args: Args): string;
}

/** A failed command's own last words. */
export function complaint({ status, stderr }: Reply): string {
  return stderr.trim().split("\n").at(-1) || (status === 124 ? "it timed out" : `it exited with status ${status}`);
}
