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
  plan(args, host) {
    const words = args.argv ?? splitWords(args.cmd ?? "");
    if (words.length === 0 || (args.argv && args.cmd !== undefined))
      throw new Problem("arguments", "command needs either cmd or argv");
    return runCommand(words, sh`exec ${words}`, args, host);
  },
};
