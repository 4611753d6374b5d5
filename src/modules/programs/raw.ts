import { sh } from "../../formats/shell.js";
import type { Module } from "../module.js";
import { inShell, runCommand } from "../support/run-command.js";

interface Args {
  readonly cmd: string;
  readonly executable?: string;
}

export const raw: Module<Args> = {
  names: ["raw"],
  collection: "ansible.builtin",
  onlyRuns: true,
  runsProgram: true,
  plan({ cmd, executable }, host) {
    // In Ansible it is the login shell that runs it, so it may count on bash.
    const shell = executable ?? sh`"$(case \${SHELL-} in */bash) echo "$SHELL" ;; *) echo /bin/sh ;; esac)"`;
    return runCommand(cmd, inShell(cmd, shell), {}, host, true);
  },
};
