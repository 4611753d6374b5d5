import { spawn } from "node:child_process";
import type { Stream, Transport } from "./transport.js";

/** Runs a program on the controller, as a stream. */
export function spawnStream(
  program: string,
  args: readonly string[],
  detached = true,
): Stream & { status(): number | null } {
  // In a session of its own, it is not ended by the Ctrl-C that must roll it back.
  const child = spawn(program, args, { detached });
  child.stdin.on("error", () => {});
  const ended = new Promise<string | undefined>((resolve) => {
    child.on("error", (error) => resolve(`cannot run ${program}: ${error.message}`));
    child.on("close", () => resolve(undefined));
  });
  const close = (): void => {
    child.stdin.end();
    for (const pipe of [child.stdout, child.stderr]) pipe.destroy();
    child.unref();
  };
  return { stdin: child.stdin, stdout: child.stdout, stderr: child.stderr, ended, close, status: () => child.exitCode };
}

/** The controller itself, with no SSH. */
export const local: Transport = async (command) => spawnStream("/bin/sh", ["-c", command]);
