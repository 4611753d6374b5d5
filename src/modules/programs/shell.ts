import type { Module } from "../module.js";
import { inShell, type RunArgs, runCommand, runNeeds } from "../support/run-command.js";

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
    return runCommand(cmd, inShell(cmd, executable), args, host);
  },
};
