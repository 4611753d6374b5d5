import type { EventEmitter } from "node:events";
import { type Command, Option } from "commander";
import { withAdvice } from "./ansible-flags.js";
import { another, list, withRunFlags } from "./flags.js";
import type { PlaybookFlags } from "./playbook.js";

/** The other spellings that `ansible-playbook` has for some flags. */
const SPELLINGS: Readonly<Record<string, string>> = {
  "--inventory-file <inventory>": "inventory",
  "--key-file <file>": "private-key",
  "--ask-vault-password": "ask-vault-pass",
  "--vault-pass-file <file>": "vault-password-file",
  "--become-pass-file <file>": "become-password-file",
  "--conn-pass-file <file>": "connection-password-file",
};

/** The command that takes `ansible-playbook`'s own command line. */
export function addPlaybook(program: Command, done: (status: number) => void): Command {
  const command = withRunFlags(
    program.command("playbook").description("take ansible-playbook's command line, in Ansible mode"),
  )
    .configureOutput({ outputError: (error, write) => write(withAdvice(error)) })
    .argument("<playbooks...>", "each is applied in turn")
    .option(
      "-i, --inventory <inventory>",
      "a file, a folder, or hosts with commas (default: that of ansible.cfg)",
      another,
    )
    .option("-t, --tags <tags>", "only tasks with one of these tags", list)
    .option("--skip-tags <tags>", "no tasks with these tags", list)
    .option("-v, --verbose", "show each step and each check", (_, earlier: number = 0) => earlier + 1)
    .option("--syntax-check", "check the project, with no connection")
    .option("--list-hosts", "print each play's hosts")
    .option("--list-tasks", "print each play's tasks")
    .option("--list-tags", "print each play's tags")
    .option("-b, --become", "run tasks as another user, unless they say otherwise")
    .option("--become-user <name>", "the user to run tasks as (default: root)")
    .option("--become-method <method>", "sudo, su or machinectl")
    .option("--become-password-file <file>", "a file that holds the password for become")
    .option("--connection-password-file <file>", "a file that holds the password to sign in with")
    .option("-c, --connection <kind>", "ssh, openssh or local")
    .option("-T, --timeout <seconds>", "how long connecting may take")
    .option("--ssh-common-args <arguments>", "more options for ssh")
    .option("--ssh-extra-args <arguments>", "the same as --ssh-common-args")
    .option("-M, --module-path <folders>", "where the project's own modules are");
  // tsdeploy caches no facts, and uses neither scp nor sftp.
  for (const flags of ["--flush-cache", "--scp-extra-args <arguments>", "--sftp-extra-args <arguments>"])
    command.addOption(new Option(flags).hideHelp());
  for (const [flags, usual] of Object.entries(SPELLINGS)) {
    const option = new Option(flags).hideHelp();
    command
      .addOption(option)
      .on(`option:${option.name()}`, (value?: string) =>
        (command as unknown as EventEmitter).emit(`option:${usual}`, value),
      );
  }
  return command.action(async (playbooks: string[], flags: PlaybookFlags) =>
    done(await (await import("./playbook.js")).run(playbooks, flags)),
  );
}
