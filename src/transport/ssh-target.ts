import { Problem } from "../common/diagnostic.js";
import { whole } from "../common/source.js";
import type { SshOptions } from "./ssh-config.js";
import { expandHome, expandTokens, hostOf, localUser, parseDirective, type SshConfig } from "./ssh-config.js";
import { USE_OPENSSH } from "./transport.js";

/** All that one SSH connection needs. */
export interface SshTarget {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  /** Seconds in which to connect and sign in. */
  readonly timeout: number;
  /** With none, OpenSSH's default keys are tried. */
  readonly identities: readonly string[];
  /** The agent is asked only for those. */
  readonly identitiesOnly?: boolean;
  readonly agent?: string;
  readonly password?: string;
  /** The first is where a new key is written. */
  readonly knownHosts: readonly string[];
  readonly hostKeyAlias?: string;
  readonly hashKnownHosts?: boolean;
  readonly unknownHost: "ask" | "accept" | "refuse";
  /** Lists of algorithms as ssh_config writes them, by ssh2's names for them. */
  readonly algorithms?: Readonly<Record<string, string | undefined>>;
  readonly family?: 4 | 6;
  /** It is reached through this host, or through this command. */
  readonly jump?: SshTarget;
  readonly proxyCommand?: string;
  /** ssh would offer a certificate, or a key on a token. */
  readonly wantsOpenssh?: boolean;
}

/** A host as a command line would name it. */
export interface Destination {
  readonly alias: string;
  readonly given: SshOptions;
  /** From `-F`. */
  readonly file?: string;
}

/** Going on without these would be less careful than ssh is, or reach another host. */
const VITAL = [
  "RevokedHostKeys",
  "KnownHostsCommand",
  "CanonicalizeHostname",
  "ProxyUseFdpass",
  "BindAddress",
  "BindInterface",
];

/** Names reach shells and ssh's own arguments, so they are held to what ssh accepts. */
export function checkDestination(host: string, user: string | undefined): void {
  if (!/^[\p{L}\p{M}\w:.][\p{L}\p{M}\w:.%@+-]*$/u.test(host))
    throw new Problem("connection", `${JSON.stringify(host)} is not a host's name or address`);
  if (user !== undefined && !/^[^-\s'"`;&<>|(){}$#*?\0][^\s'"`;&<>|(){}\0]*(?<!\\)$/.test(user))
    throw new Problem("connection", `${JSON.stringify(user)} is not a user's name`);
}

/** What a value of StrictHostKeyChecking says of a host that is not known. None lets a changed key pass. */
export function unknownHostPolicy(strict: string): SshTarget["unknownHost"] {
  return /^(no|off|false|accept-new)$/i.test(strict) ? "accept" : /^ask$/i.test(strict) ? "ask" : "refuse";
}

export function resolveTarget({ alias, given, file }: Destination, config: SshConfig, hops = 0): SshTarget {
  checkDestination(alias, given.get("user")?.[0]);
  const options = config.optionsFor(alias, given, file);
  const one = (name: string): string | undefined =>
    /^none$/i.test(options.get(name)?.[0] ?? "") ? undefined : options.get(name)?.[0];
  const on = (name: string): boolean => /^(yes|true)$/i.test(one(name) ?? "");
  const vital = VITAL.find((name) => !/^(no|false|)$/i.test(one(name.toLowerCase()) ?? ""));
  if (vital)
    throw new Problem("ssh-config", `ssh_config has ${vital} for ${alias}, which is not supported`, {
      hint: USE_OPENSSH,
    });

  const [host, port, user] = [hostOf({ alias, options }), Number(one("port") ?? 22), one("user") ?? localUser()];
  if (!Number.isInteger(port) || port < 1 || port > 65_535)
    throw new Problem("ssh-config", `the port of ${alias} must be a number from 1 to 65535`);
  const tokens = { h: host, p: port, r: user, n: alias, k: one("hostkeyalias") ?? alias };
  const paths = (name: string, fallback: readonly string[]): string[] =>
    (options.get(name) ?? fallback)
      .filter((each) => each !== "none")
      .map((each) => expandTokens(expandHome(each), tokens));
  const [agent = ""] = paths("identityagent", ["SSH_AUTH_SOCK"]);
  const identities = paths("identityfile", []);
  const [command, jumps] = [one("proxycommand"), one("proxyjump")];
  return {
    host,
    port,
    user,
    timeout: Number.parseInt(one("connecttimeout") ?? "", 10) || 15,
    identities,
    identitiesOnly: on("identitiesonly"),
    agent: (/^(SSH_AUTH_SOCK$|\$)/.test(agent) ? process.env[agent.replace("$", "")] : agent) || undefined,
    knownHosts: [
      ...(one("userknownhostsfile") === undefined && options.has("userknownhostsfile") ? ["/dev/null"] : []),
      ...paths("userknownhostsfile", ["~/.ssh/known_hosts", "~/.ssh/known_hosts2"]),
      ...paths("globalknownhostsfile", ["/etc/ssh/ssh_known_hosts", "/etc/ssh/ssh_known_hosts2"]),
    ],
    hostKeyAlias: one("hostkeyalias"),
    hashKnownHosts: on("hashknownhosts"),
    unknownHost: unknownHostPolicy(one("stricthostkeychecking") ?? "ask"),
    algorithms: {
      kex: one("kexalgorithms"),
      cipher: one("ciphers"),
      hmac: one("macs"),
      serverHostKey: one("hostkeyalgorithms"),
    },
    family: one("addressfamily") === "inet" ? 4 : one("addressfamily") === "inet6" ? 6 : undefined,
    jump: jumps === undefined ? undefined : resolveJump(expandTokens(jumps, tokens), file, config, hops),
    proxyCommand: command === undefined ? undefined : expandTokens(command, tokens, true),
    wantsOpenssh: one("certificatefile") !== undefined || one("pkcs11provider") !== undefined,
  };
}

/** The last host of `[user@]host[:port],...`, which is reached through those before it. */
function resolveJump(chain: string, file: string | undefined, config: SshConfig, hops: number): SshTarget {
  if (hops > 16)
    throw new Problem("ssh-config", `ProxyJump ${chain} leads in a circle`, {
      hint: "leave the jump host out of the Host block that names it",
    });
  const [, before, user, bracketed, plain, port] =
    /^(?:(.*),)?(?:ssh:\/\/)?(?:([^,]*)@)?(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(chain) ?? [];
  const given = Object.entries({ user, port, proxyjump: before }).flatMap(([name, value]) =>
    value ? [[name, [value]] as const] : [],
  );
  return resolveTarget({ alias: bracketed ?? plain ?? chain, given: new Map(given), file }, config, hops + 1);
}

const FLAGS: Readonly<Record<string, string>> = { J: "ProxyJump", i: "IdentityFile", l: "User", p: "Port" };
/** The options that `-o` may set. Those of the last line make no difference to us. */
const OPTIONS =
  `HostName User Port IdentityFile IdentitiesOnly IdentityAgent ProxyJump ProxyCommand UserKnownHostsFile GlobalKnownHostsFile
  HostKeyAlias HashKnownHosts StrictHostKeyChecking ConnectTimeout AddressFamily KexAlgorithms Ciphers MACs HostKeyAlgorithms
  BatchMode Compression ControlMaster ControlPath ControlPersist LogLevel RequestTTY ServerAliveInterval ServerAliveCountMax`.split(
    /\s+/,
  );

/** Reads ssh's command line. With `lenient`, ssh itself will get it, so nothing is refused. */
export function readArguments(words: readonly string[], lenient: boolean): Pick<Destination, "given" | "file"> {
  const given = new Map<string, readonly string[]>();
  let file: string | undefined;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    const [, letter, attached] = /^-([oFJilp])(.*)$/s.exec(word) ?? [];
    const value = letter && (attached || words[++at] || "");
    const text =
      letter === "o"
        ? value
        : letter && FLAGS[letter]
          ? `${FLAGS[letter]} "${value}"`
          : { "-4": "AddressFamily inet", "-6": "AddressFamily inet6" }[word];
    const directive = text ? parseDirective(text, whole({ path: "ssh's arguments", text })) : undefined;
    if (letter === "F") file = expandHome(value ?? "");
    else if (directive && OPTIONS.some((name) => name.toLowerCase() === directive.name))
      given.set(directive.name, given.get(directive.name) ?? directive.words);
    else if (!lenient && !/^-[CqtT]+$/.test(word))
      throw new Problem("connection", `${text ?? word} is not supported among ssh's arguments`, { hint: USE_OPENSSH });
  }
  return { given, file };
}
