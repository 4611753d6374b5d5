import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { AnyAuthMethod, BaseAgent, ParsedKey } from "ssh2";
import { libraries } from "../common/libraries.js";
import { plural } from "../common/plural.js";
import { keyType } from "./known-hosts.js";
import type { SshTarget } from "./ssh-target.js";
import type { Prompter } from "./transport.js";
import { USE_OPENSSH } from "./transport.js";

const DEFAULT_KEYS = ["id_ed25519", "id_ecdsa", "id_rsa", "id_ed25519_sk", "id_ecdsa_sk"];

interface Identity {
  readonly path: string;
  /** In SSH's own encoding, if that can be had without a passphrase. */
  readonly publicKey?: Buffer;
  readonly key?: ParsedKey;
  /** The file, if it needs a passphrase. */
  readonly locked?: Buffer;
  /** Why it cannot be used. */
  readonly fault?: string;
}

/** One sign-in. It gives the methods in turn, and remembers them for the error. */
export interface Attempt {
  /** `offered` is what the server takes, once it has said. Undefined when there is nothing left to try. */
  next(offered: readonly string[] | null): Promise<AnyAuthMethod | undefined>;
  explain(): string;
}

/** The keys and passwords of a run. Each is read, or asked for, once. */
export class Credentials {
  private readonly identities = new Map<string, Identity>();
  private readonly unlocked = new Map<string, Promise<ParsedKey | undefined>>();
  private readonly passwords = new Map<string, Promise<string>>();

  constructor(private readonly prompter: Prompter | undefined) {}

  begin(target: SshTarget): Attempt {
    const tried: string[] = [];
    let takes: readonly string[] | null = null;
    const paths =
      target.identities.length > 0
        ? target.identities
        : DEFAULT_KEYS.map((name) => join(homedir(), ".ssh", name)).filter(existsSync);
    const identities = paths.map((path) => this.identity(path));
    const methods = this.methods(
      target,
      identities,
      tried,
      (method) => takes?.includes(method) ?? method === "publickey",
    );
    const exotic =
      target.wantsOpenssh ||
      identities.some(({ path, publicKey }) => existsSync(`${path}-cert.pub`) || isToken(publicKey));
    return {
      async next(offered) {
        takes = offered ?? takes;
        return (await methods.next()).value ?? undefined;
      },
      explain: () =>
        [
          `tried: ${tried.join("; ") || "nothing, for there is no key and no agent"}`,
          takes && `the host takes: ${takes.join(", ")}`,
          exotic && `certificates and keys on a token are not supported; ${USE_OPENSSH}`,
        ]
          .filter(Boolean)
          .join(". "),
    };
  }

  private async *methods(
    target: SshTarget,
    identities: readonly Identity[],
    tried: string[],
    takes: (method: string) => boolean,
  ): AsyncGenerator<AnyAuthMethod, void> {
    const { user: username, agent, identitiesOnly } = target;
    // A host allows only so many tries, so the keys that were named for it go before the rest of the agent's.
    const named = target.identities.length > 0;
    const offerPlain = function* (): Generator<AnyAuthMethod> {
      for (const { path, key, fault } of identities.filter(({ locked }) => !locked)) {
        tried.push(key ? path : `not ${path} (${fault})`);
        if (key) yield { type: "publickey", username, key };
      }
    };
    if (named) yield* offerPlain();
    const held: ParsedKey[] = [];
    if (agent) {
      yield { type: "agent", username, agent: choosyAgent(agent, identities, identitiesOnly === true, held) };
      tried.push(`the agent (${plural(held.length, "key")})`);
    }
    if (!named) yield* offerPlain();

    for (const { path, locked, publicKey } of identities) {
      if (!locked || !takes("publickey") || held.some((each) => publicKey?.equals(each.getPublicSSH()))) continue;
      const key = await this.unlock(path, locked);
      tried.push(
        key
          ? path
          : `not ${path} (${this.prompter ? "its passphrase was not given" : "it has a passphrase, so load it with ssh-add"})`,
      );
      if (key) yield { type: "publickey", username, key };
    }

    // Only a failure makes the host say what it takes.
    if (!takes("password") && !takes("keyboard-interactive") && !tried.some((each) => !/^not |\(0 keys/.test(each)))
      yield { type: "none", username };
    yield* this.passwordMethods(target, tried, takes);
  }

  /** A password is sent once, since a wrong one counts against the account. */
  private async *passwordMethods(
    target: SshTarget,
    tried: string[],
    takes: (method: string) => boolean,
  ): AsyncGenerator<AnyAuthMethod, void> {
    const { user: username, host, port } = target;
    const { prompter } = this;
    if (!takes("password") && !takes("keyboard-interactive")) return;
    if (target.password === undefined && !prompter) {
      tried.push("no password (set ansible_password, or use -k)");
      return;
    }
    const password = (): Promise<string> => {
      const key = `${username}@${host}:${port}`;
      const known =
        this.passwords.get(key) ??
        (target.password === undefined ? prompter?.ask(`Password of ${username}@${host}: `, true) : undefined);
      if (known) this.passwords.set(key, known);
      return known ?? Promise.resolve(target.password ?? "");
    };
    tried.push("a password");
    if (takes("password")) yield { type: "password", username, password: await password() };
    else
      yield {
        type: "keyboard-interactive",
        username,
        prompt(_name, _instructions, _language, prompts, finish) {
          const answer = async ({ prompt, echo }: (typeof prompts)[number]): Promise<string> =>
            /password/i.test(prompt) && !echo
              ? password()
              : ((await prompter?.ask(`(${username}@${host}) ${prompt.slice(0, 200)}`, !echo)) ?? "");
          Promise.all(prompts.map(answer)).then(finish, () => finish([]));
        },
      };
  }

  private identity(path: string): Identity {
    const identity = this.identities.get(path) ?? readIdentity(path);
    this.identities.set(path, identity);
    return identity;
  }

  private unlock(path: string, bytes: Buffer): Promise<ParsedKey | undefined> {
    const ask = async (): Promise<ParsedKey | undefined> => {
      for (let attempt = 0; attempt < 3; attempt++) {
        const passphrase = await this.prompter?.ask(
          `${attempt > 0 ? "That is not it. " : ""}Passphrase for ${path}: `,
          true,
        );
        if (!passphrase) break;
        const key = libraries.sshKeys().parseKey(bytes, passphrase);
        if (!(key instanceof Error)) return key;
      }
      return undefined;
    };
    const key = this.unlocked.get(path) ?? ask();
    this.unlocked.set(path, key);
    return key;
  }
}

function isToken(publicKey: Buffer | undefined): boolean {
  return publicKey !== undefined && publicKey.length > 4 && keyType(publicKey).startsWith("sk-");
}

function readIdentity(path: string): Identity {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return { path, fault: code === "ENOENT" ? "it does not exist" : message };
  }
  const publicKey = publicPart(bytes);
  if (isToken(publicKey)) return { path, publicKey, fault: "it is on a FIDO token" };
  const key = libraries.sshKeys().parseKey(bytes);
  if (key instanceof Error)
    return /passphrase/i.test(key.message) ? { path, publicKey, locked: bytes } : { path, fault: key.message };
  return { path, publicKey: key.getPublicSSH(), ...(key.isPrivateKey() ? { key } : { fault: "it is a public key" }) };
}

/** OpenSSH's format has it in the clear, after its magic, three strings and a count. */
function publicPart(file: Buffer): Buffer | undefined {
  const data = Buffer.from(/BEGIN OPENSSH PRIVATE KEY-+([^-]*)/.exec(file.toString())?.[1] ?? "", "base64");
  try {
    const at = [0, 1, 2].reduce((offset) => offset + 4 + data.readUInt32BE(offset), 15) + 4;
    return data.subarray(at + 4, at + 4 + data.readUInt32BE(at));
  } catch {
    return undefined;
  }
}

/** The agent, with the keys of `identities` first, or with `only` those. It notes in `held` what it offers. */
function choosyAgent(socket: string, identities: readonly Identity[], only: boolean, held: ParsedKey[]): BaseAgent {
  const agent = new (libraries.sshAgent())(socket);
  const list = agent.getIdentities.bind(agent);
  const isNamed = (key: ParsedKey): boolean =>
    identities.some(({ publicKey }) => publicKey?.equals(key.getPublicSSH()));
  agent.getIdentities = (done): void =>
    list((error, found) => {
      const keys = (found ?? []) as ParsedKey[];
      held.push(...keys.filter(isNamed), ...(only ? [] : keys.filter((key) => !isNamed(key))));
      done(error, held);
    });
  return agent;
}
