import { Problem } from "../common/diagnostic.js";
import { stackId } from "../host/generations.js";
import { keepPassword, passwordNamed, restorePassword, rotatePassword } from "../host/passwords.js";
import { predict } from "../host/probe.js";
import { UNKNOWN_SECRET } from "../variables/offline.js";
import type { Planner } from "./planner.js";
import { record } from "./record.js";

/** Generates a password anew. The tasks that follow bring it to all that use it, and a failed run puts the old one back. */
export function planRotation(name: string, planner: Planner): void {
  const { view, input, run } = planner;
  const old = view.see(passwordNamed(name));
  if (typeof old !== "string") return;
  run.secrets.add(old);
  const others = (input.stack?.host.stacks ?? []).filter(({ id }) => id !== stackId(input.stack?.name ?? ""));
  for (const latest of others.map(({ generations }) => generations.at(-1))) {
    if (latest instanceof Problem) throw latest;
    if (latest?.secrets.some((each) => each.includes(old)))
      throw new Problem(
        "rotate",
        `the stack ${latest.stack} uses the password "${name}" too, and would be left with the old one`,
        {
          hint: "give each stack a password of its own, or apply both from one playbook",
        },
      );
  }
  const undo = { keep: keepPassword(name), restore: restorePassword(name) };
  const predicts = [predict(passwordNamed(name), UNKNOWN_SECRET)];
  record({ action: "update", kind: "password", id: name, run: rotatePassword(name), undo, predicts }, planner);
}

/** A stored text, with the passwords that have been rotated since as they are now. Their databases no longer take the old ones. */
export function withPresentPasswords(text: string, rotated: ReadonlyMap<string, string>): string {
  return [...rotated].reduce((result, [old, now]) => result.replaceAll(old, () => now), text);
}
