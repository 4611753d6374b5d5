import { Problem, Problems } from "../common/diagnostic.js";
import type { Play, Project } from "../project/model.js";
import { applyPlay, planPlay } from "./converge.js";
import { Crowd } from "./crowd.js";
import { HostRun } from "./host-run.js";
import { Peers } from "./peers.js";
import { makeReport, type Report, type RunEvent } from "./report.js";
import { targetsOf } from "./targets.js";
import { Validated, type ValidateOptions } from "./validate.js";
import { verifyPlay } from "./verify.js";

export interface RunOptions extends ValidateOptions {
  /** How many hosts are worked on at once. The default is 20. */
  readonly forks?: number;
  /** Seconds for which a started service must stay up. The default is 2. */
  readonly settle?: number;
  readonly onEvent?: (event: RunEvent) => void;
}

export type Mode = "plan" | "apply" | "verify" | "facts";

/** Validates, and then takes each play's hosts through it. A host that fails is left out of later plays. */
export async function runProject(project: Project, mode: Mode, options: RunOptions): Promise<Report> {
  const { forks = 20, settle = 2, onEvent: emit = () => {} } = options;
  const validated = new Validated(project, options);
  const { run, hosts, diagnostics } = validated;
  if (!run || diagnostics.failed) return validated.report();
  const targets = await targetsOf(run, hosts, (text) => emit({ type: "sandbox", text }));

  const runs = new Map<string, HostRun>();
  const hostRun = (name: string): HostRun => {
    const known = runs.get(name) ?? new HostRun(run, run.host(name), () => targets(run.host(name)), emit);
    runs.set(name, known);
    return known;
  };
  emit({ type: "begin", hosts: hosts.map(({ name }) => name) });
  try {
    for (const play of project.plays) {
      const crowd = new Crowd(
        run.selection.hostsOf(play).filter((name) => !hostRun(name).log.failure),
        forks,
      );
      const peers = new Peers(hostRun, crowd, mode === "apply");
      await crowd.run(async (name) => {
        const host = hostRun(name);
        await runPlay(host, play, peers, mode, settle).catch((error: unknown) => {
          if (!(error instanceof Problem)) throw error;
          host.log.failure = error;
        });
        if (host.log.failure || play === host.host.plays.at(-1))
          emit({ type: "end", host: name, status: host.log.status });
      });
    }
  } finally {
    for (const each of runs.values()) each.close();
  }
  const selected = hosts.map(({ name }) => hostRun(name));
  // A task that was sure to fail has now had its say on its host.
  const early = validated.reported.filter(({ code }) => code !== "will-fail");
  return makeReport(
    [...early, ...selected.flatMap(({ log }) => log.diagnostics)],
    selected.map((each) => each.report()),
  );
}

async function runPlay(host: HostRun, play: Play, peers: Peers, mode: Mode, settle: number): Promise<void> {
  if (mode === "apply") await applyPlay(host, play, peers);
  else await planPlay(host, play, peers, mode !== "plan");
  if (mode === "apply" || mode === "verify") await verifyPlay(host, play, settle);
  const lacking = [...host.progress.exported.values()].filter((value) => value instanceof Problem);
  if (mode === "facts" && lacking.length > 0) throw new Problems(lacking.flatMap((problem) => problem.diagnostics));
}
