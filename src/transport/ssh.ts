import { connect, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { AnyAuthMethod, Client } from "ssh2";
import { Problem } from "../common/diagnostic.js";
import { libraries } from "../common/libraries.js";
import { algorithmsFor } from "./algorithms.js";
import { HostKeys } from "./host-keys.js";
import { spawnStream } from "./local.js";
import { Credentials } from "./sign-in.js";
import type { SshTarget } from "./ssh-target.js";
import type { Prompter, Stream, Transport } from "./transport.js";
import { Unreachable, USE_OPENSSH } from "./transport.js";

const KEEPALIVE = { keepaliveInterval: 5000, keepaliveCountMax: 4 };
const CAUSES: Record<string, string> = {
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the connection was reset",
  EHOSTUNREACH: "there is no route to it",
  ENETUNREACH: "there is no route to it",
  ENOTFOUND: "its name does not resolve",
  EAI_AGAIN: "its name does not resolve",
};

/** Milliseconds between tries, while a host hangs up before it has said a word. Each is lengthened at random. */
const BACKOFF = [100, 250, 600, 1200, 2000, 3000];

export interface DialOptions {
  /** Undefined where nobody can be asked. */
  readonly prompter?: Prompter;
  readonly acceptNewHostKeys?: boolean;
  notice(text: string): void;
}

/** A connection that is signed in. */
interface Session {
  readonly client: Client;
  /** Why it broke, once it has. */
  reason(): string | undefined;
  close(): void;
}

/** sshd does this to a share of new connections while more than MaxStartups are signing in. */
class Dropped extends Unreachable {}

/** Makes a run's SSH connections. They share what the user has been asked, and each jump host. */
export class Dialer {
  private readonly hostKeys: HostKeys;
  private readonly credentials: Credentials;
  private readonly jumps = new Map<string, Promise<Session>>();
  /** How many questions are open. No connection's time runs out while one is. */
  private asking = 0;

  constructor({ prompter, acceptNewHostKeys = false, notice }: DialOptions) {
    const counting: Prompter | undefined = prompter && {
      lend: prompter.lend,
      ask: (question, hidden) => {
        this.asking++;
        return prompter.ask(question, hidden).finally(() => this.asking--);
      },
    };
    this.hostKeys = new HostKeys(counting, acceptNewHostKeys, notice);
    this.credentials = new Credentials(counting);
  }

  transport(target: SshTarget): Transport {
    return async (command) => execute(await this.signIn(target), target, command);
  }

  close(): void {
    for (const jump of this.jumps.values()) jump.then((session) => session.close()).catch(() => {});
  }

  private async signIn(target: SshTarget): Promise<Session> {
    for (const pause of BACKOFF) {
      try {
        return await this.attempt(target);
      } catch (error) {
        if (!(error instanceof Dropped)) throw error;
        await sleep(pause * (1 + Math.random()));
      }
    }
    return this.attempt(target);
  }

  private async attempt(target: SshTarget): Promise<Session> {
    const socket = await this.reach(target);
    // A socket connects in the next tick, and fails no sooner than the one after. So sshd starts up while ssh2 is loading.
    return new Promise((resolve) => process.nextTick(() => resolve(this.handshake(target, socket))));
  }

  /** A stream to the target's sshd. */
  private async reach(target: SshTarget): Promise<Duplex> {
    const { host, port, family, jump, proxyCommand, timeout } = target;
    if (proxyCommand !== undefined) return throughCommand(proxyCommand);
    if (!jump) return connect({ host, port, family, noDelay: true });
    const key = JSON.stringify(jump);
    const shared =
      this.jumps.get(key) ??
      this.signIn(jump).then(
        (session) => {
          session.client.on("close", () => this.jumps.delete(key));
          return session;
        },
        (error: unknown) => {
          // A host that is away may come back. A sign-in that was refused is not tried again for each host behind it.
          if (!(error instanceof Problem) || !error.message.includes("sign-in")) this.jumps.delete(key);
          throw error instanceof Problem
            ? new Unreachable(error.code, `on the way to ${host}: ${error.message}`, error.details)
            : error;
        },
      );
    this.jumps.set(key, shared);
    const { client } = await shared;
    return within(timeout, target, (resolve, reject) =>
      client.forwardOut("127.0.0.1", 0, host, port, (error, channel) =>
        error
          ? reject(cannot(target, `${jump.host} cannot reach it (${error.message.replace(/.*failure: /, "")})`))
          : resolve(channel),
      ),
    );
  }

  private async handshake(target: SshTarget, socket: Duplex): Promise<Session> {
    const client = new (libraries.sshClient())();
    const known = this.hostKeys.knownFor(target);
    const attempt = this.credentials.begin(target);
    let [reason, greeted]: [string | undefined, boolean] = [undefined, false];
    const close = (): void => {
      client.end();
      // A host that is cut off never answers the goodbye, and must not keep us waiting.
      if ("destroySoon" in socket) (socket as Socket).destroySoon();
      setTimeout(() => socket.destroy(), 1000).unref();
    };
    const session = within<Session>(
      target.timeout,
      target,
      (resolve, reject) => {
        const hungUp = (why: string): void =>
          reject(greeted ? cannot(target, why) : new Dropped("unreachable", cannot(target, why).message));
        client.on("error", (error: Error & { level?: string; code?: string }) => {
          // ssh2 goes on to the next method after an agent that is not there.
          if (error.level === "agent") return;
          reason = CAUSES[error.code ?? ""] ?? error.message;
          if (error.level === "client-authentication" || /authentication failures/i.test(reason))
            reject(
              cannot(
                target,
                `the sign-in was refused${error.level === "client-authentication" ? "" : " after too many keys; set IdentitiesOnly"}`,
                attempt.explain(),
              ),
            );
          else if (/no matching/i.test(reason))
            reject(cannot(target, reason, `it may take only post-quantum or certified keys; ${USE_OPENSSH}`));
          else if (/lost before handshake|reset|EPIPE/.test(reason)) hungUp(reason);
          else reject(cannot(target, reason));
        });
        client.on("close", () => hungUp("the connection closed"));
        client.on("ready", () => resolve({ client, reason: () => reason, close }));
        client.connect({
          sock: socket,
          username: target.user,
          readyTimeout: 0,
          ...KEEPALIVE,
          algorithms: algorithmsFor(target, known),
          authHandler: (offered, _partial, next) =>
            void attempt.next(offered).then((method) => next(method ?? (false as unknown as AnyAuthMethod)), reject),
          hostVerifier: (key: Buffer, verify: (trusted: boolean) => void): void => {
            greeted = true;
            this.hostKeys.check(target, known, key).then(() => verify(true), reject);
          },
        });
      },
      () => this.asking > 0,
    );
    session.catch(() => socket.destroy());
    return session;
  }
}

function cannot({ user, host, port }: SshTarget, why: string, hint?: string): Unreachable {
  return new Unreachable("unreachable", `cannot connect to ${user}@${host} port ${port}: ${why}`, { hint });
}

/** A promise that fails after `seconds`, which start anew while `excused` holds. */
function within<T>(
  seconds: number,
  target: SshTarget,
  start: (resolve: (value: T) => void, reject: (error: unknown) => void) => void,
  excused = (): boolean => false,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  return new Promise<T>((resolve, reject) => {
    let deadline = performance.now() + seconds * 1000;
    timer = setInterval(() => {
      if (excused()) deadline = performance.now() + seconds * 1000;
      if (performance.now() > deadline)
        reject(cannot(target, `no answer within ${seconds} s`, "ansible_timeout sets how long to wait"));
    }, 100);
    start(resolve, reject);
  }).finally(() => clearInterval(timer));
}

function throughCommand(command: string): Duplex {
  const { stdin, stdout, stderr, ended, close } = spawnStream("/bin/sh", ["-c", `exec ${command}`]);
  let said = "";
  stderr.on("data", (chunk: Buffer) => {
    said = (said + chunk).slice(-500);
  });
  const socket = new Duplex({
    read: () => stdout.resume(),
    write: (chunk: Buffer, _, done) => stdin.write(chunk, () => done()),
    final(done) {
      close();
      done();
    },
    destroy(error, done) {
      close();
      done(error);
    },
  });
  stdout.on("data", (chunk: Buffer) => socket.push(chunk) || stdout.pause());
  void ended.then((why) =>
    socket.destroy(new Error(`its ProxyCommand ended: ${why ?? (said.trim() || "the connection was reset")}`)),
  );
  return socket;
}

function execute(session: Session, target: SshTarget, command: string): Promise<Stream> {
  const stream = within<Stream>(target.timeout, target, (resolve, reject) =>
    session.client.exec(command, (error, channel) => {
      if (error) return reject(cannot(target, `it would not start a shell (${error.message})`));
      let exited = false;
      channel.on("exit", () => {
        exited = true;
      });
      const ended = new Promise<string | undefined>((done) => {
        channel.on("close", () => done(exited ? undefined : (session.reason() ?? "the connection closed")));
      });
      channel.on("error", session.close);
      resolve({ stdin: channel, stdout: channel, stderr: channel.stderr, ended, close: session.close });
    }),
  );
  stream.catch(session.close);
  return stream;
}
