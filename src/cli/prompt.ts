import { openSync, writeSync } from "node:fs";
import { ReadStream } from "node:tty";
import { Problem } from "../common/diagnostic.js";
import type { SettingName } from "../project/ansible/config.js";
import type { VaultOptions } from "../project/keyring.js";
import { splitVaultId } from "../project/keyring.js";
import { findLayout } from "../project/layout.js";
import type { Prompt } from "../project/model.js";
import type { Prompter } from "../transport/transport.js";
import type { Flags, Invocation, VaultFlags } from "./flags.js";
import { printable } from "./output/terminal.js";

function openTerminal(): number | undefined {
  try {
    return openSync("/dev/tty", "r+");
  } catch {
    return undefined;
  }
}

/** Reads a line at the terminal, wherever standard input and output lead. */
export async function askTerminal(question: string, hidden: boolean): Promise<string> {
  const descriptor = openTerminal();
  if (descriptor === undefined)
    throw new Problem("usage", `there is no terminal to ask at: ${question.trim()}`, {
      hint: "use a variable, or a password file",
    });
  const input = new ReadStream(descriptor).setRawMode(true).setEncoding("utf8");
  const show = (text: string): unknown => writeSync(descriptor, text.replaceAll("\n", "\r\n"));
  show(printable(question));
  let typed: string[] = [];
  try {
    return await new Promise<string>((resolve, reject) => {
      const cancel = (): void => reject(new Problem("interrupted", "the question was not answered"));
      input.on("end", cancel).on("error", cancel);
      input.on("data", (chunk: string) => {
        for (const char of chunk) {
          if (char === "\r" || char === "\n") return resolve(typed.join(""));
          if (char === "\x03" || char === "\x04") return cancel();
          const kept =
            char === "\x15"
              ? []
              : char === "\x7f" || char === "\b"
                ? typed.slice(0, -1)
                : char < " " && char !== "\t"
                  ? typed
                  : [...typed, char];
          if (!hidden) show(kept.length > typed.length ? char : "\b \b".repeat(typed.length - kept.length));
          typed = kept;
        }
      });
    });
  } finally {
    show("\n");
    input.setRawMode(false).destroy();
  }
}

/** Undefined unless a person is there. `suspend` keeps the progress display out of the way. */
export function terminalPrompter(suspend: <T>(work: () => Promise<T>) => Promise<T>): Prompter | undefined {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  let queue: Promise<unknown> = Promise.resolve();
  const lend = <T>(work: () => Promise<T>): Promise<T> => {
    const result = queue.then(() => suspend(work));
    queue = result.catch(() => {});
    return result;
  };
  return { lend, ask: (question, hidden) => lend(() => askTerminal(question, hidden)) };
}

/** Asks for the vault passwords that the flags leave to a prompt. With `confirm`, each is typed twice. */
export async function vaultOptions(
  { askVaultPass, vaultId = [], vaultPasswordFile = [] }: VaultFlags,
  confirm = false,
): Promise<VaultOptions> {
  const isPrompt = (written: string): boolean => splitVaultId(written).source === "prompt";
  const vaultPasswords: { id: string; password: string }[] = [];
  for (const { id } of [...vaultId.filter(isPrompt), ...(askVaultPass ? ["prompt"] : [])].map(splitVaultId)) {
    const password = await askTerminal(`Vault password${id === "default" ? "" : ` (${id})`}: `, true);
    if (confirm && password !== (await askTerminal("The same again: ", true)))
      throw new Problem("usage", "the two passwords differ");
    vaultPasswords.push({ id, password });
  }
  return {
    vaultPasswords,
    vaultIds: [...vaultId.filter((each) => !isPrompt(each)), ...vaultPasswordFile.map((file) => `default@${file}`)],
  };
}

/** The flags, with the answers to all that they, or `ansible.cfg`, say to ask. */
export async function withAnswers({ inventory, playbook, flags }: Invocation): Promise<Flags> {
  const { config } = findLayout({ inventory, playbook: playbook ?? flags.playbook, ansible: flags.ansible });
  // A config asks at every run, so it must not stop one that has no terminal and needs no password.
  const configured = (name: SettingName): boolean =>
    config.flag(name) && process.stdin.isTTY === true && !flags.sandbox;
  const askPass = flags.askPass || configured("ask_pass");
  const password = askPass ? await askTerminal("SSH password: ", true) : flags.password;
  const typed =
    flags.askBecomePass || configured("become_ask_pass")
      ? await askTerminal(`sudo password${askPass ? " (or Enter to use the SSH password)" : ""}: `, true)
      : flags.becomePassword;
  const vault = await vaultOptions({
    ...flags,
    askVaultPass: flags.askVaultPass || (config.flag("ask_vault_pass") && process.stdin.isTTY),
  });
  return { ...flags, password, becomePassword: typed === "" ? password : typed, ...vault };
}

/** Asks the questions of `vars_prompt`. Gives no answers unless a person is there. */
export async function answerPrompts(prompts: readonly Prompt[]): Promise<Record<string, string>> {
  const answers = new Map<string, string>();
  for (const { name, question, hidden, confirm, default: usual } of process.stdin.isTTY ? prompts : []) {
    const text = `${question}${usual === undefined || hidden ? "" : ` [${usual}]`}: `;
    while (!answers.has(name)) {
      const answer = await askTerminal(text, hidden);
      if (!confirm || answer === (await askTerminal(`The same again, for ${text}`, hidden))) answers.set(name, answer);
    }
  }
  return Object.fromEntries(answers);
}
