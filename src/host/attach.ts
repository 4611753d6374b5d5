import { randomBytes } from "node:crypto";
import type { Readable, Writable } from "node:stream";
import { type Script, sh } from "../formats/shell.js";
import { Unreachable } from "../transport/transport.js";
import type { Shell } from "./shell.js";

export interface Streams {
  readonly stdin?: Readable;
  readonly stdout: Writable;
  readonly stderr: Writable;
}

/** Runs a command on a host with these streams for its own, byte for byte, and returns its exit status. It ends the shell. */
export async function attach(shell: Shell, command: Script, { stdin, stdout, stderr }: Streams): Promise<number> {
  const marker = Buffer.from(`\x01${randomBytes(16).toString("hex")} `);
  const stream = await shell.surrender(sh`(${command}); printf '%s%s\n' ${marker.toString()} $? >&2`);
  let held: Buffer = Buffer.alloc(0);
  stream.stderr.on("data", (chunk: Buffer) => {
    const data = Buffer.concat([held, chunk]);
    const start = data.lastIndexOf(1);
    const shared = Math.min(marker.length, data.length - start);
    const mayBeMarker = start >= 0 && data.subarray(start, start + shared).equals(marker.subarray(0, shared));
    stderr.write(data.subarray(0, mayBeMarker ? start : undefined));
    held = data.subarray(mayBeMarker ? start : data.length);
  });
  // A reader such as head may have seen enough.
  const unread = new Promise<undefined>((resolve) => stdout.once("error", () => resolve(undefined)));
  stream.stdout.pipe(stdout, { end: false });
  if (stdin) stdin.pipe(stream.stdin);
  else stream.stdin.end();
  const reason = await Promise.race([stream.ended.then((why) => why ?? "the shell ended"), unread]);
  stdin?.unpipe(stream.stdin);
  shell.close();
  if (held.length > marker.length) return Number.parseInt(held.subarray(marker.length).toString(), 10);
  if (reason === undefined) return 141;
  throw new Unreachable("unreachable", `the connection was lost before the command had ended: ${reason}`);
}
