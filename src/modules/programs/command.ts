import { Problem } from "../../common/diagnostic.js";
import { type Script, sh, splitWords } from "../../formats/shell.js";
import type { Module } from "../module.js";
import { type RunArgs, runCommand, runNeeds } from "../support/run-command.js";

interface Args extends RunArgs {
  readonly cmd?: string;
  readonly argv?: string[];
  readonly executable?: string;
}

/** A word in which, as in Ansible, a leading `~` and each `$NAME` that is set are filled in. Nothing else is. */
function expandingVariables(word: string): Script {
  return word.split(/(^~(?=\/|$)|\$[A-Za-z_]\w*|\$\{[A-Za-z_]\w*\})/).reduce((script, part, index) => {
    const name = part === "~" ? "HOME" : part.replace(/[${}]/g, "");
    return index % 2 === 0 ? sh`${script}${part}` : sh`${script}"$(printenv ${name} || printf %s ${part})"`;
  }, sh``);
}

export const command: Module<Args> = {
  names: ["command"],
  collection: "ansible.builtin",
  onlyRuns: true,
  runsProgram: true,
  needs: runNeeds,
  *plan(args, host) {
    const words = args.argv ?? splitWords(args.cmd ?? "");
    if (words.length === 0 || (args.argv && args.cmd !== undefined))
      throw new Problem("arguments", "command needs either cmd or argv");
    const outcome = yield* runCommand(
      words,
      sh`exec ${host.asAnsible ? words.map(expandingVariables) : words}`,
      args,
      host,
    );
    const exposed = host.scope.secrets.surelyIn(words.slice(1).join("\0"), true);
    return {
      ...outcome,
      warning: exposed
        ? "this command has a secret among its arguments, which every user can see; pass it in stdin or environment"
        : args.executable &&
          "command starts no shell, so executable has no effect, as in Ansible; use the module shell",
    };
  },
};
