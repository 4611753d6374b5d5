import type { Readable, Writable } from "node:stream";
import { Problem } from "../common/diagnostic.js";

/** A running command on a host. */
export interface Stream {
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Settles when it is over, with the reason if the connection broke. It never rejects. */
  readonly ended: Promise<string | undefined>;
  close(): void;
}

/** Runs `command` on one host, over a new connection. */
export type Transport = (command: string) => Promise<Stream>;

/** The host cannot be reached, trusted or signed in to, or stopped answering. */
export class Unreachable extends Problem {}

export const USE_OPENSSH = "ansible_connection: openssh runs the system's ssh, which may be able to";

/** The person at the terminal. Questions are put one at a time. */
export interface Prompter {
  /** With `hidden`, the answer is not shown as it is typed. */
  ask(question: string, hidden: boolean): Promise<string>;
  /** Leaves the terminal to another program until `work` is done. */
  lend<T>(work: () => Promise<T>): Promise<T>;
}

/**
 * Reads `output` up to the first of some marks, and leaves the rest in it. It gives which mark that was, or
 * undefined if the stream ended or `seconds` passed first, and the end of what came before.
 */
export function readUntil(
  stream: Stream,
  output: Readable,
  marks: readonly string[],
  seconds: number,
): Promise<{ mark?: string; before: string }> {
  return new Promise((resolve) => {
    let text = "";
    let open = true;
    const finish = (mark?: string): void => {
      if (!open) return;
      open = false;
      clearTimeout(timer);
      output.off("data", take).pause();
      const at = mark === undefined ? text.length : text.indexOf(mark);
      const rest = text.slice(at + (mark?.length ?? 0));
      if (rest !== "") output.unshift(Buffer.from(rest, "latin1"));
      resolve({ mark, before: Buffer.from(text.slice(0, at), "latin1").toString() });
    };
    const take = (chunk: Buffer): void => {
      text = text.slice(-8192) + chunk.toString("latin1");
      const mark = marks.find((each) => text.includes(each));
      if (mark !== undefined) finish(mark);
    };
    const timer = setTimeout(finish, seconds * 1000);
    output.on("data", take).resume();
    void stream.ended.then(() => finish());
  });
}
