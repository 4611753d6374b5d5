import { Problem } from "../../common/diagnostic.js";
import { UNKNOWN } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import type { Module } from "../module.js";

interface Args {
  readonly seconds?: number;
  readonly minutes?: number;
  readonly prompt?: string;
  readonly echo?: boolean;
}

export const pause: Module<Args> = {
  names: ["pause"],
  collection: "ansible.builtin",
  check({ seconds, minutes }) {
    if (seconds !== undefined && minutes !== undefined)
      throw new Problem("arguments", "pause takes seconds or minutes, not both");
  },
  *plan({ seconds, minutes, prompt, echo = true }) {
    const time = seconds ?? (minutes === undefined ? undefined : minutes * 60);
    const wait = { action: "run", kind: "pause", id: "", quiet: true, opaque: true, waits: true } as const;
    if (time !== undefined) {
      yield { ...wait, run: sh`sleep ${time}`, seconds: time };
      return { result: { user_input: "" }, message: prompt };
    }
    yield {
      ...wait,
      run: sh``,
      async perform(_, prompter) {
        // Ansible goes on here, but such a question is usually all that stands before something that cannot be undone.
        if (!prompter)
          return {
            status: 1,
            stdout: Buffer.alloc(0),
            stderr: "it asks a question, and there is no terminal to answer at",
          };
        const answer = await prompter.ask(`${prompt ?? "Press Enter to go on, or Ctrl-C to stop"}: `, !echo);
        return { status: 0, stdout: Buffer.from(answer), stderr: "" };
      },
    };
    return {
      result: { user_input: UNKNOWN },
      afterwards({ scope }, [reply]) {
        const answer = reply?.stdout.toString() ?? "";
        if (!echo) scope.secrets.hide(answer);
        return { user_input: answer };
      },
    };
  },
};
