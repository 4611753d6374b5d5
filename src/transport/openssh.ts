import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { Problem } from "../common/diagnostic.js";
import { spawnStream } from "./local.js";
import type { DialOptions } from "./ssh.js";
import type { Destination, SshTarget } from "./ssh-target.js";
import { checkDestination, unknownHostPolicy } from "./ssh-target.js";
import type { Stream, Transport } from "./transport.js";
import { readUntil, Unreachable } from "./transport.js";

/** A host as the system's ssh is told of it. Whatever is left out is ssh_config's to say. */
export interface OpensshTarget {
  readonly program: string;
  readonly host: string;
  /** From the inventory's variables. */
  readonly args: readonly string[];
  readonly timeout: number;
  readonly unknownHost: SshTarget["unknownHost"];
}

/** The session is ours, whatever the configuration would add to it. */
const FIXED = [
  "RemoteCommand=none",
  "PermitLocalCommand=no",
  "ClearAllForwardings=yes",
  "ControlMaster=no",
  "ForwardAgent=no",
  "ServerAliveInterval=5",
  "ServerAliveCountMax=4",
];

/** Runs the system's ssh. `fresh` rules out a connection that is shared, and so says nothing of whether a new one works. */
export function openssh(
  target: OpensshTarget,
  { prompter, acceptNewHostKeys }: DialOptions,
  fresh: boolean,
): Transport {
  // Never "no", with which ssh would go on past a key that has changed.
  const strict = acceptNewHostKeys
    ? "accept-new"
    : { accept: "accept-new", ask: "ask", refuse: "yes" }[target.unknownHost];
  const start = async (command: string, asking: boolean): Promise<Stream> => {
    const mark = randomBytes(12).toString("hex");
    const options = [
      ...FIXED,
      `StrictHostKeyChecking=${strict}`,
      `BatchMode=${asking ? "no" : "yes"}`,
      `ConnectTimeout=${target.timeout}`,
      ...(fresh ? ["ControlPath=none"] : []),
    ];
    const args = [
      ...options.flatMap((each) => ["-o", each]),
      ...target.args,
      // This beats the -t that Ansible needs for machinectl. A terminal would alter the bytes that pass through it.
      "-T",
      "--",
      target.host,
      `echo ${mark}; ${command}`,
    ];
    // To ask, it needs our terminal. It must still outlive a Ctrl-C there.
    const stream = spawnStream("/bin/sh", ["-c", 'trap "" INT; exec "$@"', "sh", target.program, ...args], !asking);
    let said = "";
    const note = (chunk: Buffer): void => {
      said = (said + chunk).slice(-4000);
    };
    stream.stderr.on("data", note);
    const { mark: reached } = await readUntil(stream, stream.stdout, [`${mark}\n`], asking ? 600 : target.timeout + 60);
    if (reached !== undefined) {
      stream.stderr.pause().unshift(Buffer.from(said));
      const lost = (): string | undefined =>
        stream.status() === 255 ? (said.trim().split("\n").at(-1) ?? "") || "ssh ended" : undefined;
      return { ...stream, ended: stream.ended.then(lost) };
    }
    stream.close();
    const hostKey = /Host key verification failed/.test(said);
    throw new Unreachable(hostKey ? "host-key" : "unreachable", `ssh cannot connect to ${target.host}`, {
      output: said.replaceAll("\r", ""),
      hint:
        hostKey && !/CHANGED|REVOKED/.test(said)
          ? "check its fingerprint, and accept it on a terminal or with --accept-new-host-keys"
          : undefined,
    });
  };
  return (command) =>
    start(command, false).catch((error: unknown) => {
      const said = error instanceof Unreachable ? (error.details.output ?? "") : "";
      const answerable = /Permission denied|Host key verification failed/.test(said) && !/CHANGED|REVOKED/.test(said);
      if (!prompter || !answerable) throw error;
      return prompter.lend(() => start(command, true));
    });
}

/** Asks ssh what its configuration makes of a host. That connects to nothing. */
export function describeOpenssh(
  program: string,
  { alias, given }: Destination,
  args: readonly string[],
): { target: OpensshTarget; user: string } {
  checkDestination(alias, given.get("user")?.[0]);
  const { status, stdout, stderr, error } = spawnSync(program, ["-G", "-T", ...args, "--", alias], {
    encoding: "utf8",
    timeout: 60_000,
  });
  if (status !== 0)
    throw new Problem("connection", `${program} cannot be used for ${alias}`, { output: error?.message ?? stderr });
  const option = (name: string): string => new RegExp(`^${name} (.*)$`, "m").exec(stdout)?.[1] ?? "";
  const timeout = Number(option("connecttimeout")) || 15;
  return {
    target: { program, host: alias, args, timeout, unknownHost: unknownHostPolicy(option("stricthostkeychecking")) },
    user: option("user"),
  };
}
