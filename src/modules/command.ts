import { Problem } from "../common/diagnostic.js";
import { sh, splitWords } from "../formats/shell.js";
import type { Module } from "./module.js";
import { type RunArgs, runCommand, runNeeds } from "./support/run-command.js";

interface Args extends RunArgs {
  readonly cmd?: string;
  readonly argv?: string[];
}

export const command: Module<Args> = {
  names: ["command"],
  collection: "ansible.builtin",
  onlyRuns: true,
  needs: runNeeds,
  *plan(args, host) {
    const words = args.argv ?? splitWords(args.cmd ?? "");
    if (words.length === 0 || (args.argv && args.cmd !== undefined))
      throw new Problem("arguments", "command needs either cmd or argv");
    const outcome = yield* runCommand(words, sh`exec ${words}`, args, host);
    const exposed = host.scope.secrets.surelyIn(words.slice(1).join("\0"), true);
    return {
      ...outcome,
      warning: exposed
        ? "this command has a secret among its arguments, which every user can see; pass it in stdin or environment"
        : undefined,
    };
  },
};
