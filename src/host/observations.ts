import { Problem } from "../common/diagnostic.js";
import type { Prediction, Query } from "./probe.js";
import type { Reply, ShellAccess } from "./shell.js";

/** An answer, or why there is none. A probe that fails matters only to a task that needs it. */
export type Answer = { readonly value: unknown } | { readonly problem: Problem };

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
    const open = new Map<string, Query[]>();
    const batches: { first: Query; all: Query[] }[] = [];
    for (const query of queries) {
      const kind = `${query.probe.name}\0${query.user}\0${query.probe.partition?.(query.key)}`;
      let all = open.get(kind);
      if (!all || all.length >= query.probe.batch) {
        all = [];
        open.set(kind, all);
        batches.push({ first: query, all });
      }
      all.push(query);
    }
    const keys = (all: Query[]): string[] => all.map((query) => query.key);
    const scripted = batches.flatMap((batch) =>
      "script" in batch.first.probe ? { batch, probe: batch.first.probe } : [],
    );
    const jobs = scripted.map(({ batch, probe }) => ({
      script: probe.script(keys(batch.all)),
      seconds: probe.seconds,
      user: batch.first.user,
    }));
    const replies = jobs.length > 0 ? await (await host.shell()).request(jobs) : [];
    for (const { first, all } of batches) {
      const { probe } = first;
      const asked = "ask" in probe ? await probe.ask(keys(all), host) : [];
      try {
        const values = "parse" in probe ? probe.parse(replies.shift() as Reply, keys(all)) : asked;
        for (const [at, query] of all.entries())
          (first.probe.lasting ? this.lasting : this.answers).set(query.id, { value: values[at] });
      } catch (problem) {
        if (!(problem instanceof Problem)) throw problem;
        for (const query of all) this.answers.set(query.id, { problem });
      }
    }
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
