import type { Command } from "commander";
import { findLayout } from "../project/layout.js";
import { kindOf, readText } from "../project/text-file.js";
import type { Flags, Invocation } from "./flags.js";

/** A file whose first line of data starts a list. */
function isPlaybook(path: string): boolean {
  return kindOf(path) === "file" && /^\s*- /.test(readText(path).text.replace(/^(\s*(#.*|---.*|%.*)?\n)*/, ""));
}

/** Sorts a command's arguments. In Ansible mode the inventory may be left out, where `ansible.cfg` names one. */
export function invocationOf(command: Command): Invocation {
  const flags = command.opts<Flags>();
  const [first, ...rest] = command.args;
  const [, ...names] = command.registeredArguments.map((each) => each.name());
  const takesPlaybook = names[0] === "playbook";
  const mayBeOther =
    first === undefined ||
    (takesPlaybook
      ? rest.length === 0 && isPlaybook(first)
      : names.length > 0 && !kindOf(first) && !first.includes(","));
  const { ansible, inventories = [] } = mayBeOther
    ? findLayout({ playbook: takesPlaybook ? first : flags.playbook, ansible: flags.ansible })
    : {};
  const [inventory, ...words] =
    ansible && (inventories.length > 0 || (takesPlaybook && first !== undefined))
      ? [[], ...command.args]
      : command.args;
  const needed = takesPlaybook ? [] : names.slice(0, 1);
  const missing = inventory === undefined ? "inventory" : needed[words.length];
  if (missing !== undefined) command.error(`error: missing required argument '${missing}'`);
  return {
    inventory: inventory ?? [],
    flags,
    ...(takesPlaybook ? { playbook: words[0] as string } : { words: words as string[] }),
  };
}
