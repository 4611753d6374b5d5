import type { Coordinator } from "../apply/converge.js";
import { HostRun } from "../apply/host-run.js";
import { SharedHost } from "../apply/shared-host.js";
import { undoRun } from "../apply/undo.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import { makeReport, type Report, type ReportedChange, type RunEvent, reportDiagnostic } from "../report/report.js";
import type { Prompter } from "../transport/transport.js";
import type { RunContext } from "../variables/run-context.js";
import type { Connection, Connections } from "./connection.js";
import { sshVariables } from "./direct-connection.js";
import { Peers } from "./peers.js";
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
  /** Ask the registries whether tags have moved, and deploy the new images. */
  readonly pull?: boolean;
  /** Generate the passwords with these names anew. */
  readonly rotate?: readonly string[];
  /** Go on where a stop or a start deletes data. Without it, such a run stops first. */
  readonly allowDataLoss?: boolean;
  /** Stops each host at its next safe point, and rolls it back. */
  readonly signal?: AbortSignal;
  /** Trust a host that is not known yet, and write its key down. A key that has changed is still refused. */
  readonly acceptNewHostKeys?: boolean;
  /** Asks about unknown hosts, and for passphrases and passwords. Without one, nothing is asked. */
  readonly prompter?: Prompter;
  readonly onEvent?: (event: RunEvent) => void;
}

export interface DryRunOptions extends RunOptions {
  /** Show the changes, and make none. */
  readonly dryRun?: boolean;
  /** The changes that a person has confirmed, by host. */
  readonly approved?: ReadonlyMap<string, readonly ReportedChange[]>;
}

type Settings = RunOptions &
  Required<Pick<RunOptions, "forks" | "settle" | "lease" | "rollback" | "prune" | "onEvent">>;

/** The hosts of one command: their connections, their failures and their report. */
export class Fleet {
  private readonly runs = new Map<string, HostRun>();
  private readonly sharedHosts = new Map<string, SharedHost>();
  private readonly shells: ShellFactory;
  private readonly notices = new Diagnostics();

  private constructor(
    readonly run: RunContext,
    readonly validation: Validation,
    readonly settings: Settings & DryRunOptions,
    private readonly connections: Connections,
    private readonly targets: Targets,
  ) {
    this.shells = new ShellFactory({ ...settings, notice: (text) => this.notices.warn("host-key-added", text) });
  }

  /** Runs `work` if the project is valid, and reports on its hosts. With `dryRun`, the hosts' plans will not run. */
  static async command(
    validation: Validation,
    options: DryRunOptions,
    work: (fleet: Fleet) => Promise<void>,
  ): Promise<Report> {
    const { run, connections, hosts, diagnostics } = validation;
    if (!run || !connections || diagnostics.failed) return validation.report();
    const { settle = 2, lease = 120, rollback = true, prune = false, onEvent = () => {} } = options;
    const forks = options.forks ?? Number(run.project.config.text("forks") ?? 20);
    const targets = await targetsOf(run, connections, hosts, (text) => onEvent({ type: "sandbox", text }));
    const settings = { ...options, forks, settle, lease, rollback, prune, onEvent };
    const fleet = new Fleet(run, validation, settings, connections, targets);
    onEvent({ type: "begin", hosts: fleet.names });
    try {
      await work(fleet);
    } finally {
      for (const each of [...fleet.runs.values(), ...fleet.sharedHosts.values(), fleet.shells]) each.close();
    }
    const selected = fleet.names.map(fleet.host);
    // The hosts have now shown whether the tasks that validation expected to fail really do.
    const early = validation.reported.filter(({ code }) => code !== "will-fail" && code !== "may-fail");
    const notices = fleet.notices.all.map((each) => reportDiagnostic(each));
    const diagnosed = [...early, ...notices, ...selected.flatMap(({ log }) => log.diagnostics)];
    return makeReport(
      diagnosed,
      selected.map((host) => host.report()),
    );
  }

  /** The selected hosts. Others are connected to only for their facts, or as delegates. */
  get names(): string[] {
    return this.validation.hosts.map(({ name }) => name);
  }

  readonly host = (name: string): HostRun => {
    const known = this.runs.get(name);
    if (known) return known;
    const info = this.run.inventory.host(name);
    const { prompter, signal, onEvent, dryRun, pull } = this.settings;
    let route: Connection | undefined;
    const host = new HostRun(this.run, info, {
      ...{ prompter, signal, onEvent, dryRun, pull, shared: this.shared, loginTo: this.connections.to },
      approved: this.settings.approved && (this.settings.approved.get(name) ?? []),
      directConnection: () => (route ? sshVariables(route) : {}),
      connect: async () => {
        route = await this.targets(info);
        return info.plays.length > 0 ? this.shells.open(route, route.sudo) : this.shells.openAsRootIfAllowed(route);
      },
    });
    this.runs.set(name, host);
    return host;
  };

  private readonly shared = (name: string): SharedHost => {
    const host =
      this.sharedHosts.get(name) ??
      new SharedHost(name, async (sudo, play) =>
        this.shells.open(await this.targets(this.run.inventory.host(name), play), sudo),
      );
    this.sharedHosts.set(name, host);
    return host;
  };

  /** Those of some hosts that have not failed. */
  survivors(names: readonly string[]): string[] {
    return names.filter((name) => !this.host(name).log.failure);
  }

  /** Works on hosts side by side. A Problem fails its host alone, and rolls that host back. */
  each(names: readonly string[], work: (host: HostRun, others: Coordinator) => Promise<void>): Promise<void> {
    const scheduler = new HostScheduler(names, this.settings.forks);
    const others = new Peers(this.host, scheduler);
    return scheduler.run(async (name) => {
      const host = this.host(name);
      try {
        await work(host, others);
      } catch (error) {
        // Even a bug of ours must not leave a host between generations.
        host.log.fail(error instanceof Problem ? error : Problem.internal(error));
        await undoRun(host, this.settings.settle);
        this.end(host);
      }
    });
  }

  end({ info, log }: HostRun): void {
    this.settings.onEvent({ type: "end", host: info.name, status: log.status });
  }
}
