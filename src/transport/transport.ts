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
