import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import type { AnyAuthMethod, ServerHostKeyAlgorithm } from "ssh2";
import { fingerprint, judge, type KnownKey, knownName, readKnownHosts } from "./known-hosts.js";
import { type Stream, type Transport, Unreachable } from "./transport.js";

export interface SshTarget {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  /** Without one, OpenSSH's default keys are tried. The agent is tried either way. */
  readonly privateKey?: string;
  readonly knownHosts: readonly string[];
  /** Seconds in which to connect, sign in and start the command. */
  readonly timeout: number;
}

const HOST_KEY_ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp256",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp521",
  "rsa-sha2-512",
  "rsa-sha2-256",
];
const KEEPALIVE = { keepaliveInterval: 5000, keepaliveCountMax: 4 };

const CAUSES: Record<string, string> = {
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the connection was reset",
  EHOSTUNREACH: "there is no route to it",
  ENETUNREACH: "there is no route to it",
  ENOTFOUND: "its name does not resolve",
  EAI_AGAIN: "its name does not resolve",
};

/** Loaded on first use, since commands that connect to nothing should not wait for it. */
function library(): typeof import("ssh2") {
  return createRequire(import.meta.url)("ssh2") as typeof import("ssh2");
}

export function ssh(target: SshTarget): Transport {
  return (command) => open(target, command);
}

function open(target: SshTarget, command: string): Promise<Stream> {
  const { host, port, user, timeout } = target;
  const client = new (library().Client)();
  const known = readKnownHosts(target.knownHosts, knownName(host, port));
  const { methods, tried } = credentials(target);
  const socket = connect({ host, port, noDelay: true });

  return new Promise((resolve, reject) => {
    let reason: string | undefined;
    const fail = (problem: Unreachable): void => {
      clearTimeout(deadline);
      reject(problem);
      socket.destroy();
    };
    const cannot = (why: string, hint?: string): Unreachable =>
      new Unreachable("unreachable", `cannot connect to ${user}@${host} port ${port}: ${why}`, { hint });
    const deadline = setTimeout(
      () => fail(cannot(`no answer within ${timeout} s`, "ansible_timeout sets how long to wait")),
      timeout * 1000,
    );

    client.on("error", (error: Error & { level?: string; code?: string }) => {
      // ssh2 goes on to the next method after an agent that is not there.
      if (error.level === "agent") return;
      reason = CAUSES[error.code ?? ""] ?? error.message;
      const refused = error.level === "client-authentication";
      fail(
        refused
          ? cannot("no key was accepted", `tried: ${tried.join("; ") || "nothing, for there is no key and no agent"}`)
          : cannot(reason),
      );
    });
    client.on("close", () => fail(cannot("the connection closed")));
    client.on("ready", () =>
      client.exec(command, (error, channel) => {
        if (error) return fail(cannot(`it would not start a shell (${error.message})`));
        clearTimeout(deadline);
        let exited = false;
        channel.on("exit", () => {
          exited = true;
        });
        const ended = new Promise<string | undefined>((done) => {
          channel.on("close", () => done(exited ? undefined : (reason ?? "the connection closed")));
        });
        channel.on("error", () => socket.destroy());
        const close = (): void => {
          client.end();
          // A host that is cut off never answers the goodbye, and must not keep us waiting.
          socket.destroySoon();
          setTimeout(() => socket.destroy(), 1000).unref();
        };
        resolve({ stdin: channel, stdout: channel, stderr: channel.stderr, ended, close });
      }),
    );
    client.connect({
      sock: socket,
      username: user,
      readyTimeout: 0,
      ...KEEPALIVE,
      authHandler: methods,
      algorithms: { serverHostKey: preferKnown(known) },
      hostVerifier: (key: Buffer): boolean => {
        const problem = distrust(target, known, key);
        if (problem) fail(problem);
        return !problem;
      },
    });
  });
}

/** A server offers the first type on our list that it has, so the types that we can check go first. */
function preferKnown(known: readonly KnownKey[]): ServerHostKeyAlgorithm[] {
  const rank = (algorithm: string): number =>
    known.some(({ type, revoked }) => !revoked && type === algorithm.replace(/^rsa-.*/, "ssh-rsa")) ? 0 : 1;
  return HOST_KEY_ALGORITHMS.toSorted((a, b) => rank(a) - rank(b));
}

function distrust(
  { host, port, user, knownHosts }: SshTarget,
  known: readonly KnownKey[],
  key: Buffer,
): Unreachable | undefined {
  const verdict = judge(known, key);
  const offered = `the host key of ${knownName(host, port)} (${fingerprint(key)})`;
  switch (verdict.kind) {
    case "trusted":
      return undefined;
    case "unknown":
      return new Unreachable("host-key", `${offered} is not in ${knownHosts[0]}`, {
        hint: `check that fingerprint, and accept it once with: ssh ${port === 22 ? "" : `-p ${port} `}${user}@${host}`,
      });
    case "revoked":
      return new Unreachable("host-key", `${offered} is revoked at ${verdict.place}`);
    case "changed":
      return new Unreachable("host-key", `${offered} differs from the one at ${verdict.place}`, {
        hint: "someone may be intercepting the connection; if the host was reinstalled, remove that line",
      });
  }
}

function credentials({ user: username, privateKey }: SshTarget): { methods: AnyAuthMethod[]; tried: string[] } {
  const methods: AnyAuthMethod[] = [];
  const tried: string[] = [];
  const addKey = (path: string): void => {
    try {
      const key = library().utils.parseKey(readFileSync(path));
      if (key instanceof Error) throw key;
      if (!key.isPrivateKey()) throw new Error("it is a public key");
      methods.push({ type: "publickey", username, key });
      tried.push(path);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const why = /passphrase/i.test(message)
        ? "it has a passphrase, so load it with ssh-add"
        : code === "ENOENT"
          ? "it does not exist"
          : message;
      tried.push(`not ${path} (${why})`);
    }
  };
  if (privateKey !== undefined) addKey(privateKey);
  const agent = process.env.SSH_AUTH_SOCK;
  if (agent) {
    methods.push({ type: "agent", username, agent });
    tried.push("the agent");
  }
  if (privateKey === undefined) {
    ["id_ed25519", "id_ecdsa", "id_rsa"]
      .map((name) => join(homedir(), ".ssh", name))
      .filter(existsSync)
      .forEach(addKey);
  }
  return { methods, tried };
}
