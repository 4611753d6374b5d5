import { type Command, InvalidArgumentError } from "commander";
import type { VaultOptions } from "../project/keyring.js";
import type { ProjectOptions } from "../project/project.js";
import type { LoginOptions } from "../variables/run-context.js";
import { withAdvice } from "./ansible-flags.js";

export interface VaultFlags {
  readonly askVaultPass?: boolean;
  readonly vaultPasswordFile?: string[];
  readonly vaultId?: string[];
}

/** The options of every command that reads a project, as commander gives them, with the passwords that they ask for. */
export interface Flags
  extends VaultFlags,
    LoginOptions,
    VaultOptions,
    Pick<ProjectOptions, "ansible" | "ansibleSettings" | "answers"> {
  readonly askPass?: boolean;
  readonly askBecomePass?: boolean;
  readonly acceptNewHostKeys?: boolean;
  readonly limit?: string;
  readonly tags?: string[];
  readonly skipTags?: string[];
  readonly extraVars?: string[];
  readonly forks?: number;
  readonly diff?: boolean;
  readonly verbose?: boolean;
  readonly json?: boolean;
  readonly sandbox?: boolean;
  readonly settle?: number;
  readonly lease?: number;
  readonly rollback?: boolean;
  readonly prune?: boolean;
  readonly allowDataLoss?: boolean;
  readonly pull?: boolean;
  readonly rotate?: string[];
  readonly confirm?: boolean;
  readonly yes?: boolean;
  readonly container?: string;
  readonly to?: number;
  readonly follow?: boolean;
  readonly lines?: number;
  readonly dryRun?: boolean;
  readonly check?: boolean;
  readonly detailedExitcode?: boolean;
  readonly format?: "text" | "markdown";
  readonly out?: string;
  readonly facts?: string;
  readonly playbook?: string;
  readonly host?: string;
  readonly output?: string;
  readonly butane?: boolean;
}

export interface Invocation {
  /** In Ansible mode it may be several, or none. */
  readonly inventory: string | readonly string[];
  readonly playbook?: string;
  /** The arguments after the inventory, for a command whose second is no playbook. */
  readonly words?: readonly string[];
  readonly flags: Flags;
}

export function list(value: string, earlier: string[] = []): string[] {
  return [
    ...earlier,
    ...value
      .split(",")
      .map((each) => each.trim())
      .filter(Boolean),
  ];
}

export function count(value: string): number {
  if (!/^[1-9]\d{0,5}$/.test(value)) throw new InvalidArgumentError("It must be a whole number, 1 or more.");
  return Number(value);
}

export function seconds(value: string): number {
  if (!/^\d{1,5}(\.\d+)?s?$/.test(value)) throw new InvalidArgumentError("It must be a number of seconds.");
  return Number.parseFloat(value);
}

export function leaseSeconds(value: string): number {
  if (seconds(value) < 2) throw new InvalidArgumentError("It must be 2 seconds or more.");
  return seconds(value);
}

/** A command that takes an inventory. In `logs`, -f means --follow, so `forks` gives that option's flags. */
export function hostCommand(program: Command, name: string, description: string, forks = "-f, --forks"): Command {
  const command = program.command(name).description(description);
  return withRunFlags(command, forks)
    .configureOutput({ outputError: (error, write) => write(withAdvice(error)) })
    .argument("[inventory]", "a file or folder, such as inventories/prod.yml; only ansible.cfg can stand in for it")
    .option("-v, --verbose", "show each step and each check")
    .option("--ansible", "read the project as Ansible does: Jinja, ansible.cfg and all modules");
}

/** The flags that say which hosts to reach, and how. */
export function withRunFlags(command: Command, forks = "-f, --forks"): Command {
  command
    .option("-l, --limit <pattern>", "only these hosts or groups")
    .option("-e, --extra-vars <vars>", "set variables that override all others, as key=value, JSON or @file", another)
    .option(`${forks} <count>`, "hosts at a time (default: 20)", count)
    .option("-u, --user <name>", "sign in as this user, unless the inventory names one")
    .option("--private-key <file>", "sign in with this key, unless the inventory names one")
    .option("-D, --diff", "show diffs, as plan always does")
    .option("--json", "print one JSON document, and progress to standard error")
    .option("--sandbox", "use a throwaway host in place of each real one");
  return withVault(command)
    .option("-k, --ask-pass", "ask for the password to sign in with")
    .option("-K, --ask-become-pass", "ask for sudo's password")
    .option("--accept-new-host-keys", "trust a host that is not known yet; a changed key is still refused");
}

export function another(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function withVault(command: Command): Command {
  return command
    .option("-J, --ask-vault-pass", "ask for the vault's password")
    .option(
      "--vault-password-file <file>",
      "a file that holds the vault's password, or a script that prints it",
      another,
    )
    .option(
      "--vault-id <id@source>",
      "a vault id, and the file or script with its password, or the word prompt",
      another,
    );
}

export function withPlaybook(command: Command): Command {
  return command.argument("[playbook]", "a playbook (default: playbooks/site.yml)");
}

export function withTags(command: Command): Command {
  return withPlaybook(command)
    .option("-t, --tags <tags>", "only tasks with one of these tags", list)
    .option("--skip-tags <tags>", "no tasks with these tags", list);
}
