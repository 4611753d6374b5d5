import { Problem } from "../common/diagnostic.js";
import { readBytes } from "../project/text-file.js";
import { run as apply } from "./apply.js";
import type { Flags, Invocation } from "./flags.js";
import { listPlays } from "./list-plays.js";
import { withAnswers } from "./prompt.js";
import { run as validate } from "./validate.js";

/** The options of `ansible-playbook` that no other command has. */
export interface PlaybookFlags extends Omit<Flags, "verbose"> {
  readonly inventory?: string[];
  readonly verbose?: number;
  readonly syntaxCheck?: boolean;
  readonly listHosts?: boolean;
  readonly listTasks?: boolean;
  readonly listTags?: boolean;
  readonly become?: boolean;
  readonly becomeUser?: string;
  readonly becomeMethod?: string;
  readonly becomePasswordFile?: string;
  readonly connectionPasswordFile?: string;
  readonly connection?: string;
  readonly timeout?: string;
  readonly sshCommonArgs?: string;
  readonly sshExtraArgs?: string;
  readonly modulePath?: string;
}

function passwordIn(path: string | undefined): string | undefined {
  return (
    path &&
    readBytes(path)
      .toString()
      .replace(/[\r\n]+$/, "")
  );
}

/** Runs each playbook in turn, up to the first that fails. */
export async function run(playbooks: readonly string[], given: PlaybookFlags): Promise<number> {
  if (given.json && playbooks.length > 1)
    throw new Problem("usage", "--json prints one document, and so takes one playbook");
  const settings = {
    become: given.become ? "true" : undefined,
    become_user: given.becomeUser,
    become_method: given.becomeMethod,
    transport: given.connection,
    timeout: given.timeout,
    ssh_common_args: given.sshCommonArgs,
    ssh_extra_args: given.sshExtraArgs,
    library: given.modulePath,
  };
  const { inventory = [] } = given;
  const asked: Flags = {
    ...given,
    ansible: true,
    ansibleSettings: Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)),
    verbose: given.verbose !== undefined,
    verbosity: given.verbose,
    password: passwordIn(given.connectionPasswordFile),
    becomePassword: passwordIn(given.becomePasswordFile),
  };
  const flags = await withAnswers({ inventory, playbook: playbooks[0], flags: asked });
  for (const playbook of playbooks) {
    const invocation: Invocation = { inventory, playbook, flags };
    const listing = given.listHosts || given.listTasks || given.listTags;
    const status = listing ? listPlays(invocation, given) : await (given.syntaxCheck ? validate : apply)(invocation);
    if (status !== 0) return status;
  }
  return 0;
}
