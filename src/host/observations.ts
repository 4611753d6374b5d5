import { Problem } from "../common/diagnostic.js";
import type { Prediction, Query } from "./probe.js";
import type { Job, Reply, ShellAccess } from "./shell.js";

/** An answer and when it came, or why there is none. A probe that fails matters only to a task that needs it. */
export type Answer = { readonly value: unknown; readonly at?: number } | { readonly problem: Problem };

export interface LookAhead {
  readonly jobs: readonly Job[];
  accept(replies: readonly Reply[]): void;
}

/** The queries that one run of a probe answers. */
interface Batch extends Pick<Query, "probe" | "user"> {
  readonly all: Query[];
  readonly keys: string[];
}

function batchesOf(queries: Iterable<Query>): Batch[] {
  const open = new Map<string, Batch>();
  const batches: Batch[] = [];
  for (const query of queries) {
    const { probe, user, key } = query;
    const kind = `${probe.name}\0${user}\0${probe.partition?.(key)}`;
    let batch = open.get(kind);
    if (!batch || batch.all.length >= probe.batch) {
      batch = { probe, user, all: [], keys: [] };
      open.set(kind, batch);
      batches.push(batch);
    }
    batch.all.push(query);
    batch.keys.push(key);
  }
  return batches;
}

function jobOf({ probe, keys, user }: Batch): Job[] {
  return "script" in probe
    ? [{ script: probe.script(keys), seconds: probe.seconds, user, alongside: probe.isSlow?.(keys) }]
    : [];
}

/** What has been seen of one host since it last changed. */
export class Observations {
  private readonly answers = new Map<string, Answer>();
  private readonly lasting = new Map<string, Answer>();

  private readonly earlier = new Map<string, Answer>();

  /** What was seen before the host last changed. It may be wrong now, so no change can rest on it. */
  recall(query: Query): Answer | undefined {
    return this.earlier.get(query.id);
  }

  get(query: Query): Answer | undefined {
    return this.answers.get(query.id) ?? this.lasting.get(query.id);
  }

  /** Answers all of the queries in one round trip. */
  async fetch(host: ShellAccess, queries: Iterable<Query>): Promise<void> {
    const batches = batchesOf(queries);
    const jobs = batches.flatMap(jobOf);
    const replies = jobs.length > 0 ? await (await host.shell()).request(jobs) : [];
    for (const batch of batches) {
      const { probe, keys } = batch;
      const asked = "ask" in probe ? await probe.ask(keys, host) : [];
      this.store(batch, () => ("parse" in probe ? probe.parse(replies.shift() as Reply, keys) : asked));
    }
  }

  /** Jobs for the cheap ones among some queries, to be sent after a request's changes, and what takes their replies. */
  lookAhead(queries: readonly Query[]): LookAhead {
    const cheap = queries.filter(({ probe }) => "script" in probe && probe.cheap);
    const batches = batchesOf(new Map(cheap.map((query) => [query.id, query])).values());
    return {
      jobs: batches.flatMap(jobOf).map((job) => ({ ...job, mayFail: true })),
      accept: (replies) => {
        for (const [index, reply] of replies.entries()) {
          const batch = batches[index] as Batch;
          const { probe, keys } = batch;
          if ("parse" in probe) this.store(batch, () => probe.parse(reply, keys));
        }
      },
    };
  }

  private store({ probe, all }: Batch, read: () => unknown[]): void {
    try {
      const [values, now] = [read(), performance.now()];
      for (const [at, query] of all.entries())
        (probe.lasting ? this.lasting : this.answers).set(query.id, { value: values[at], at: now });
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      for (const query of all) this.answers.set(query.id, { problem });
    }
  }

  /** Has only these queries be asked again. */
  drop(queries: readonly Query[]): void {
    for (const { id } of queries) this.answers.delete(id);
  }

  /** After any change, everything is looked at again: a link or a hook can carry an effect anywhere. */
  forget(overtaken: readonly Prediction[] = []): void {
    for (const [id, answer] of this.answers) this.earlier.set(id, answer);
    this.answers.clear();
    for (const { query, below } of overtaken) {
      this.earlier.delete(query.id);
      for (const id of below ? this.earlier.keys() : []) if (id.startsWith(`${query.id}/`)) this.earlier.delete(id);
    }
  }
}
