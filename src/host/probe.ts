import { Problem } from "../common/diagnostic.js";
import type { Script } from "../formats/shell.js";
import type { Reply, ShellAccess } from "./shell.js";

/** A way to read one kind of thing from a host, many keys at a time. It must change nothing. */
export type Probe<T> = ScriptProbe<T> | ProgramProbe<T>;

interface ProbeBase {
  /** What it reads, to complete "cannot read ...". It also tells probes apart. */
  readonly name: string;
  /** How many keys one script takes. */
  readonly batch: number;
  /** Its first answer stands for the whole run. */
  readonly lasting?: boolean;
  /** Keys share a script only if this gives the same for them. */
  partition?(key: string): string;
}

interface ScriptProbe<T> extends ProbeBase {
  /** It costs so little that it may be asked in advance, in case the next task wants it. */
  readonly cheap?: boolean;
  /** Whether it keeps a processor busy for long enough, with these keys, to be run beside the other probes. */
  isSlow?(keys: readonly string[]): boolean;
  /** How long it may take, if that is more than other probes do. */
  readonly seconds?: number;
  script(keys: readonly string[]): Script;
  /** One answer for each key. */
  parse(reply: Reply, keys: readonly string[]): T[];
}

/** It is answered by a program on the controller, which has its own exchange with the host. */
interface ProgramProbe<T> extends ProbeBase {
  ask(keys: readonly string[], host: ShellAccess): Promise<T[]>;
}

/** One question for a probe. */
export interface Query<T = unknown> {
  readonly probe: Probe<T>;
  readonly key: string;
  /** Whose rights it needs, if not the shell's. */
  readonly user?: string;
  readonly id: string;
}

/** What a query will give once a change has run. */
export interface Prediction {
  readonly query: Query;
  readonly value: unknown;
  /** The key is a path, and the value holds for every path below it too. */
  readonly below?: boolean;
  /** The key is a path, and this gives the new answer for a path below it, from the old one. */
  inside?(value: unknown): unknown;
}

export function predict<T>(query: Query<T>, value: NoInfer<T>, below = false): Prediction {
  return { query, value, below };
}

/** Well inside the kernel's limit on arguments, even for the longest paths. */
export const MANY = 400;

/** Turns a probe into the function that asks it a question. */
export function defineProbe<T>(probe: Probe<T>): (key?: string, user?: string) => Query<T> {
  return (key = "", user) => ({ probe, key, user, id: `${probe.name}\0${user ?? ""}\0${key}` });
}

/** A probe's standard output, if it succeeded. */
export function succeeded(reply: Reply, what: string): string {
  if (reply.status !== 0) throw new Problem("host", `cannot read ${what}`, { output: reply.stderr });
  return reply.stdout.toString();
}

/** The same for a probe that also fails where there is nothing to find. `absence` matches what it says then. */
export function succeededOrAbsent(reply: Reply, what: string, absence: RegExp): string {
  return absence.test(reply.stderr) ? reply.stdout.toString() : succeeded(reply, what);
}

/** NUL-terminated fields, in records of `width`. */
export function records(text: string, width: number): string[][] {
  const fields = text.split("\0");
  return Array.from({ length: Math.floor((fields.length - 1) / width) }, (_, index) =>
    fields.slice(index * width, (index + 1) * width),
  );
}

/** Lines of `KEY=value`. */
export function properties(text: string): Record<string, string> {
  return Object.fromEntries([...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, key, value]) => [key, value]));
}
