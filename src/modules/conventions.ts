import { toText, type Value, type ValueMap } from "../common/value.js";
import { FINISHED_JOB } from "./support/background.js";

// The argument names and result keys that mean the same in every module, as they do in Ansible.

/** These arguments say what a task is about, so the plan shows them even under `no_log`. */
export const IDENTIFYING_ARGUMENTS: readonly string[] = ["name", "owner", "group", "src"];

/** What a task with `async` adds to its result, if it was over before the next task began. */
export const FINISHED_RESULT: ValueMap = { ansible_job_id: FINISHED_JOB, started: true, finished: true };

/** The user whom the arguments name. A `~` in their paths is that user's home. */
export function namedUser({ user }: ValueMap): string | undefined {
  return typeof user === "string" ? user : undefined;
}

/** The parts of a result that hold what was printed, read or downloaded. */
export function payloadOf({ stdout = null, stderr = null, content = null, json = null }: ValueMap): Value[] {
  return [stdout, stderr, content, json];
}

/** Why a failed result failed, and what its program printed. */
export function failureOf({ msg, stdout, stderr }: ValueMap): { message: string; output: string | undefined } {
  return { message: toText(msg ?? "it failed"), output: toText(stderr || stdout || "") || undefined };
}
