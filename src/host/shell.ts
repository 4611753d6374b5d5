import { randomBytes } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import type { Readable } from "node:stream";
import { chunks } from "../common/chunks.js";
import { Problem } from "../common/diagnostic.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { type Stream, type Transport, Unreachable } from "../transport/transport.js";
import { type Frame, FrameReader } from "./frames.js";
import { type Become, becomeHint, rootShell } from "./sudo.js";

const MAX_OUTPUT = 128 * 1024 * 1024;
const MAX_FRAMES = 1_000_000;
const DEFAULT_SECONDS = 120;
/** For a job that changes the host: enough for a large package or image, on a slow line. */
export const LONG_SECONDS = 3600;
/** A slow line, in bytes a second. No heartbeat can overtake a request, so a large one is given time. */
const SLOW_LINE = 20_000;

/** bash reads a script from a pipe one byte at a time. From this length on, it is quicker to have a program read it. */
const LONG_SCRIPT = 16_384;

/** The session's variables would lead another user's systemctl and Podman to the wrong manager. */
const OTHER_USER = sh`cd 2> /dev/null || cd /
  unset XDG_RUNTIME_DIR XDG_SESSION_ID DBUS_SESSION_BUS_ADDRESS
  [ ! -d "/run/user/$(id -u)" ] || export XDG_RUNTIME_DIR="/run/user/$(id -u)"`;

/** Given a file, the Rust `sync` flushes every file system. Elsewhere `--data` is not enough: an older ext4 skips a folder's entries then. */
const NARROW_SYNC = sh`[ ! /usr/bin/sync -ef /usr/lib/cargo/bin/coreutils/sync ] || sync() { case $1 in --data) shift ;; esac; command sync --data "$@"; }`;

/** A script to run under `set -e`, in a subshell, with no standard input. */
export interface Job {
  readonly script: Script;
  /** The default is the shell's own user. */
  readonly user?: string;
  /** How long it may take before the host counts as hung. */
  readonly seconds?: number;
  /** It runs in the shell itself, so its variables and descriptors last. It must not exit. */
  readonly inline?: boolean;
  /** Its failure does not stop the request. */
  readonly mayFail?: boolean;
  /** It may run at the same time as the other jobs of its request, if no failure stops that. */
  readonly alongside?: boolean;
}

/** How the shell tells the host that the controller still lives. */
export interface Lease {
  readonly seconds: number;
  /** Starts the lease anew, with `extra` seconds on top. */
  renew(extra: number): Script;
  /** Runs if the controller hangs up during a job. */
  readonly abandon: Script;
}

export interface Reply {
  readonly status: number;
  readonly stdout: Buffer;
  readonly stderr: string;
}

export interface RequestOptions {
  /** After a job fails, the rest do not run, and have no reply. */
  readonly stopOnFailure?: boolean;
  readonly onReply?: (reply: Reply, index: number) => void;
}

/** The ways to a host: the run's own shell there, and a new one. */
export interface ShellAccess {
  shell(): Promise<Shell>;
  connect(): Promise<Shell>;
}

interface Side {
  readonly reader: FrameReader;
  readonly frames: Frame[];
}

/** dash takes stack for each command of a list, and crashes on one with tens of thousands. Lists of lists are safe. */
function grouped(scripts: readonly Script[]): Script[] {
  return chunks(scripts, 200).map((some) => lines(sh`{`, ...some, sh`}`));
}

/** One long-lived `sh` on a host. A request is any number of jobs, and costs one round trip. */
export class Shell {
  roundTrips = 0;
  private readonly marker = randomBytes(16).toString("hex");
  private readonly out: Side;
  private readonly err: Side;
  private queue: Promise<unknown> = Promise.resolve();
  private greeted = false;
  private isBash = false;
  private surrendered = false;
  private busy = false;
  /** Bytes since the last request began. */
  private received = 0;
  private lease: Lease | undefined;
  private heartbeat: NodeJS.Timeout | undefined;
  private failure: Problem | undefined;
  private wake: () => void = () => {};

  /** With `become`, the shell runs as root; otherwise as `login`. */
  static async open(transport: Transport, login: string, become?: Become): Promise<Shell> {
    return new Shell(
      await (become ? rootShell(transport, become) : transport("exec /bin/sh")),
      become ? "root" : login,
    );
  }

  private constructor(
    private readonly stream: Stream,
    readonly user: string,
  ) {
    this.out = this.listen(stream.stdout);
    this.err = this.listen(stream.stderr);
    // The first frame takes whatever a banner or an rc file printed. It is not waited for.
    this.send(
      sh`export LC_ALL=C.UTF-8 PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin"; ${NARROW_SYNC}
      printf %s "\${BASH_VERSION:+bash}"; ${this.endFrame(sh`0`)}`,
    );
    void stream.ended.then((reason) => this.surrendered || this.fail(this.explainEnd(reason)));
  }

  request(jobs: readonly Job[], options: RequestOptions = {}): Promise<Reply[]> {
    const result = this.queue.then(() => this.exchange(jobs, options));
    this.queue = result
      .catch(() => {})
      .then(() => {
        this.busy = false;
      });
    return result;
  }

  /** Runs one job, and gives its output; a failure is a Problem that starts with `doing`. */
  async run(doing: string, job: Job): Promise<string> {
    const [reply] = await this.request([job]);
    if (reply?.status !== 0) throw new Problem("host", `cannot ${doing}`, { output: reply?.stderr });
    return reply.stdout.toString();
  }

  /**
   * Renews the lease until the shell is closed. An idle shell runs the renewal itself. During a request,
   * a reader in the background renews at each newline, which the shell ignores if it comes too late.
   */
  keepLease(lease: Lease): void {
    this.lease = lease;
    this.send(sh`exec 8<&0`);
    const beat = (): void => this.send(this.busy ? sh`` : sh`${lease.renew(0)} 2> /dev/null`);
    if (!this.failure) this.heartbeat = setInterval(beat, Math.min(lease.seconds * 250, 15_000));
  }

  /**
   * Runs one job with a file for its standard input, and ends the shell. The shell has read all of its own
   * input before the file starts, and reads none after, so no part of the file can be taken for a command.
   */
  async feed({ script, user = this.user, seconds = LONG_SECONDS }: Job, path: string): Promise<Reply> {
    const file = createReadStream(path, { highWaterMark: 256 * 1024 });
    try {
      await this.request([{ script: sh`:` }]);
      const body = lines(sh`set -e`, script).text;
      const command =
        user === this.user
          ? sh`/bin/sh -c ${body}`
          : sh`runuser -u ${user} -- /bin/sh -c ${`${lines(OTHER_USER).text}\n${body}`}`;
      this.send(sh`{ ${this.endFrame(sh`0`)}; ${command}; _status=$?; ${this.endFrame(sh`"$_status"`)}; exit; }`);
      await this.receive(DEFAULT_SECONDS);
      file.on("error", () => this.stream.stdin.end()).pipe(this.stream.stdin);
      return await this.receive(seconds + statSync(path).size / SLOW_LINE);
    } finally {
      file.destroy();
      this.close();
    }
  }

  /** Makes a script the shell's last, and hands over the stream that is its input and output. The script starts only once nothing here reads that. */
  async surrender(script: Script): Promise<Stream> {
    await this.request([{ script: sh`:` }]);
    this.send(sh`{ ${this.endFrame(sh`0`)}; read -r _; ${script}; exit 0; }`);
    await this.receive(DEFAULT_SECONDS);
    this.surrendered = true;
    this.send(sh``);
    return this.stream;
  }

  close(): void {
    this.fail(new Unreachable("unreachable", "the connection is closed"));
  }

  private async exchange(jobs: readonly Job[], { stopOnFailure, onReply }: RequestOptions): Promise<Reply[]> {
    if (this.failure) throw this.failure;
    this.roundTrips++;
    this.received = 0;
    this.busy = true;
    // As one compound command, a request that is cut short in transit does not run at all.
    const { lease } = this;
    const aside =
      stopOnFailure || jobs.every(({ alongside }) => alongside) ? [] : jobs.filter(({ alongside }) => alongside);
    const inTurn = jobs.filter((job) => !aside.includes(job));
    const request = lines(
      sh`{ _status=0`,
      lease &&
        jobs.length > 0 &&
        sh`( while read -r _; do ${lease.renew(0)}; done; ${lease.abandon} ) <&8 9<&- > /dev/null 2>&1 & _reader=$!`,
      ...(aside.length > 0
        ? [this.sideBySide(aside, inTurn), this.frame({ script: sh`:`, inline: true }, false, true)]
        : grouped(jobs.map((job, index) => this.frame(job, stopOnFailure === true, index === jobs.length - 1)))),
      sh`}`,
    );
    const transit = Math.floor(request.text.length / SLOW_LINE);
    if (this.lease && transit > this.lease.seconds / 2) this.send(this.lease.renew(transit));
    const bytes = Buffer.byteLength(request.text) + 1;
    // Other shells read ahead, and would take the request's start away from head.
    this.send(lines(this.isBash && bytes > LONG_SCRIPT && sh`eval "$(head -c ${bytes})"`, request));
    if (!this.greeted) this.isBash = (await this.receive(DEFAULT_SECONDS)).stdout.toString().endsWith("bash");
    this.greeted = true;
    const replies: Reply[] = [];
    for (const job of inTurn) {
      const reply = await this.receive((job.seconds ?? DEFAULT_SECONDS) + transit);
      onReply?.(reply, jobs.indexOf(job, replies.length));
      replies.push(reply);
      if (stopOnFailure && reply.status !== 0 && !job.mayFail) break;
    }
    if (aside.length === 0) return replies;
    for (const job of aside) {
      const [out, err] = (await this.take([this.out, this.out], job.seconds ?? DEFAULT_SECONDS)) as [Frame, Frame];
      const reply = { status: Number(out.label), stdout: out.body, stderr: err.body.toString() };
      onReply?.(reply, jobs.indexOf(job));
      replies.splice(jobs.indexOf(job), 0, reply);
    }
    await this.receive(DEFAULT_SECONDS);
    return replies;
  }

  /** Runs two lists of jobs at once. What the first prints waits in a pipe, as two frames for each job, until the second is done. */
  private sideBySide(aside: readonly Job[], inTurn: readonly Job[]): Script {
    const piped = aside.map(
      (job) => sh`{ _errors=$( { ${this.command(job)}; } 2>&1 >&3 3>&- ); _status=$?; } 3>&1
        printf '\n%s %s\n%s\n%s 0\n' ${this.marker} "$_status" "$_errors" ${this.marker}`,
    );
    const close = sh`exec 8<&- 9<&-`;
    const frames = inTurn.map((job) => this.frame(job, false, false));
    return sh`( ${lines(close, ...grouped(piped))} ) < /dev/null | ( ${lines(close, ...grouped(frames), sh`cat`)} )`;
  }

  private command({ script, user = this.user, inline }: Job): Script {
    // The exit keeps the subshell from becoming its last command, which would then be killed with it.
    const body = lines(sh`( set -e`, script, sh`exit $? ) < /dev/null`);
    const read = this.isBash && body.text.length > LONG_SCRIPT && ["-c", 'eval "$(cat)"'];
    const asUser = (): Script =>
      sh`( printf %s ${lines(OTHER_USER, body).text} | runuser -u ${user} -- /bin/sh ${read} )`;
    // A daemon that a job leaves behind must hold neither the lock nor our input.
    return inline ? lines(sh`{`, script, sh`}`) : sh`${user === this.user ? body : asUser()} 8<&- 9<&-`;
  }

  private frame(job: Job, stopOnFailure: boolean, last: boolean): Script {
    const { mayFail } = job;
    // The lease's reader must be gone before the last reply, or it would take the next request.
    const endReader = this.lease && sh`{ kill -KILL "$_reader"; wait "$_reader"; } 2> /dev/null`;
    const framed = lines(
      sh`${this.command(job)}; _status=$?`,
      last ? endReader : endReader && stopOnFailure && !mayFail && sh`[ "$_status" = 0 ] || ${endReader}`,
      this.endFrame(sh`"$_status"`),
      mayFail && sh`_status=0`,
    );
    return stopOnFailure ? sh`if [ "$_status" = 0 ]; then ${framed}; fi` : framed;
  }

  private endFrame(status: Script): Script {
    return sh`printf '\n%s %s\n' ${this.marker} ${status}; printf '\n%s 0\n' ${this.marker} >&2`;
  }

  private send(script: Script): void {
    this.stream.stdin.write(`${script.text}\n`);
  }

  private listen(output: Readable): Side {
    const side: Side = { reader: new FrameReader(this.marker), frames: [] };
    output
      .on("data", (chunk: Buffer) => {
        if (this.failure || this.surrendered) return;
        for (const frame of side.reader.push(chunk)) side.frames.push(frame);
        this.received += chunk.length;
        if (side.reader.size > MAX_OUTPUT || this.received > 4 * MAX_OUTPUT || side.frames.length > MAX_FRAMES)
          this.fail(
            new Problem("host", "the host printed more than 128 MiB for one command, or 512 MiB for one request"),
          );
        this.wake();
      })
      .resume();
    return side;
  }

  private async receive(seconds: number): Promise<Reply> {
    const [out, err] = (await this.take([this.out, this.err], seconds)) as [Frame, Frame];
    return { status: Number(out.label), stdout: out.body, stderr: err.body.toString() };
  }

  /** The next frame of each of these sides, in turn. */
  private async take(sides: readonly Side[], seconds: number): Promise<Frame[]> {
    const hung = (): void =>
      this.fail(new Unreachable("timeout", `the host did not finish a step within ${seconds} s`));
    const deadline = setTimeout(hung, Math.min(seconds * 1000, 2 ** 31 - 1));
    try {
      for (const frames: Frame[] = []; ; ) {
        while (sides[frames.length]?.frames.length) frames.push(sides[frames.length]?.frames.shift() as Frame);
        if (frames.length === sides.length) return frames;
        if (this.failure) throw this.failure;
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
    } finally {
      clearTimeout(deadline);
    }
  }

  private explainEnd(reason: string | undefined): Problem {
    if (reason !== undefined) return new Unreachable("unreachable", `the connection was lost: ${reason}`);
    const output = [this.out, this.err].map(({ reader }) => reader.rest.subarray(-65_536).toString()).join("");
    if (this.greeted) return new Unreachable("unreachable", "the shell on the host ended unexpectedly", { output });
    if (!/sudo/.test(output)) return new Problem("shell", "the host would not start a shell", { output });
    return new Problem("become", "cannot become root", {
      output,
      hint: becomeHint(output),
    });
  }

  private fail(problem: Problem): void {
    if (this.failure) return;
    this.failure = problem;
    clearInterval(this.heartbeat);
    this.stream.close();
    this.wake();
  }
}
