import { HostRun } from "../apply/host-run.js";
import { SharedHost } from "../apply/shared-host.js";
import { rollBack } from "../apply/undo.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import type { Play } from "../project/model.js";
import { makeReport, type Report, type RunEvent, reportDiagnostic } from "../report/report.js";
import type { Prompter } from "../transport/transport.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";
import { HostScheduler } from "./scheduler.js";
import { ShellFactory } from "./shell-factory.js";
import { type Targets, targetsOf } from "./targets.js";
import type { ValidateOptions, Validation } from "./validation.js";

export interface RunOptions extends ValidateOptions {
  /** How many hosts are worked on at once. The default is 20. */
  readonly forks?: number;
  /** Seconds for which a started service must stay up. The default is 2. */
  readonly settle?: number;
  /** Seconds without word from us after which a host undoes the run. The default is 120. */
  readonly lease?: number;
  /** With false, a failed run's changes stay. */
  readonly rollback?: boolean;
  /** Remove the files that `copy` and `template` no longer produce. */
  readonly prune?: boolean;
  /** Stops each host at its next safe point, and rolls it back. */
  readonly signal?: AbortSignal;
  /** Trust a host that is not known yet, and write its key down. A key that has changed is still refused. */
  readonly acceptNewHostKeys?: boolean;
  /** Asks about unknown hosts, and for passphrases and passwords. Without one, nothing is asked. */
  readonly prompter?: Prompter;
  readonly onEvent?: (event: RunEvent) => void;
}

type Settings = RunOptions &
  Required<Pick<RunOptions, "forks" | "settle" | "lease" | "rollback" | "prune" | "onEvent">>;

/** The hosts of one command: their connections, their failures and their report. */
export class Fleet {
  private readonly runs = new Map<string, HostRun>();
  private readonly shells: ShellFactory;
  private readonly notices = new Diagnostics();
  private readonly remotes = new Map<string, SharedHost>();

  private constructor(
    readonly run: RunContext,
    /** The selected hosts. Others are connected to only for their facts. */
    readonly names: string[],
    readonly settings: Settings,
    private readonly targets: Targets,
  ) {
    this.shells = new ShellFactory({ ...settings, notice: (text) => this.notices.warn("host-key-added", text) });
  }

  /** Runs `work` if the project is valid, and reports on its hosts. */
  static async command(
    validated: Validation,
    options: RunOptions,
    work: (fleet: Fleet) => Promise<void>,
  ): Promise<Report> {
    const { run, hosts, diagnostics } = validated;
    if (!run || diagnostics.failed) return validated.report();
    const {
      forks = Number(run.project.config.text("forks") ?? 20),
      settle = 2,
      lease = 120,
      rollback = true,
      prune = false,
      onEvent = () => {},
    } = options;
    const targets = await targetsOf(run, hosts, (text) => onEvent({ type: "sandbox", text }));
    const fleet = new Fleet(
      run,
      hosts.map(({ name }) => name),
      { ...options, forks, settle, lease, rollback, prune, onEvent },
      targets,
    );
    onEvent({ type: "begin", hosts: fleet.names });
    try {
      await work(fleet);
    } finally {
      for (const host of [...fleet.runs.values(), ...fleet.remotes.values(), fleet.shells]) host.close();
    }
    const selected = fleet.names.map(fleet.host);
    // A task that was sure to fail has now had its say on its host.
    const early = validated.reported.filter(({ code }) => code !== "will-fail" && code !== "may-fail");
    return makeReport(
      [
        ...early,
        ...fleet.notices.all.map((each) => reportDiagnostic(each)),
        ...selected.flatMap(({ log }) => log.diagnostics),
      ],
      selected.map((host) => host.report()),
    );
  }

  readonly host = (name: string): HostRun => {
    const known = this.runs.get(name);
    if (known) return known;
    const info = this.run.host(name);
    const host = new HostRun(this.run, info, () => this.targets(info), this.shells, this.remote, this.settings.onEvent);
    host.signal = this.settings.signal;
    this.runs.set(name, host);
    return host;
  };

  private readonly remote = (host: HostInfo, play?: Play): SharedHost => {
    const remote =
      this.remotes.get(host.name) ?? new SharedHost(host.name, (first) => this.targets(host, first), this.shells);
    this.remotes.set(host.name, remote);
    remote.play ??= play;
    return remote;
  };

  /** Works on hosts side by side. A Problem fails its host alone, and rolls that host back. */
  each(names: readonly string[], work: (host: HostRun, scheduler: HostScheduler) => Promise<void>): Promise<void> {
    const scheduler = new HostScheduler(names, this.settings.forks);
    return scheduler.run(async (name) => {
      const host = this.host(name);
      try {
        await work(host, scheduler);
      } catch (error) {
        // Even a bug of ours must not leave a host between generations.
        host.log.failure = error instanceof Problem ? error : Problem.internal(error);
        await rollBack(host, this.settings.settle, this.settings.lease);
        host.transaction = undefined;
        this.end(host);
      }
    });
  }

  end({ host, log }: HostRun): void {
    this.settings.onEvent({ type: "end", host: host.name, status: log.status });
  }
}
