import { sh } from "../../formats/shell.js";
import type { Module } from "../module.js";
import { type RunArgs, runCommand, runNeeds } from "../support/run-command.js";

interface Args extends RunArgs {
  readonly cmd: string;
  readonly executable?: string;
}

export const shell: Module<Args> = {
  names: ["shell"],
  collection: "ansible.builtin",
  onlyRuns: true,
  runsProgram: true,
  needs: runNeeds,
  plan(args, host) {
    const { cmd, executable = "/bin/sh" } = args;
    // The script may hold a secret, so it arrives on a descriptor and not after -c.
    return runCommand(cmd, sh`{ printf '%s\n' ${cmd} | ${executable} /dev/fd/3 3<&0 <&4 4<&-; } 4<&0`, args, host);
  },
};
