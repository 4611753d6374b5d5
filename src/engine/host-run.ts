import { Problem } from "../common/diagnostic.js";
import { Observations } from "../host/observations.js";
import { Shell } from "../host/shell.js";
import type { Play } from "../project/model.js";
import type { Value } from "../template/value.js";
import { ssh } from "../transport/ssh.js";
import type { Connection } from "./connection.js";
import type { HostInfo, RunContext } from "./context.js";
import { HostLog } from "./host-log.js";
import { Progress } from "./progress.js";
import type { HostReport, RunEvent } from "./report.js";
import { NOT_YET_SEEN } from "./view.js";
import { type Subject, Walk } from "./walk.js";

export interface Look {
  readonly play?: Play;
  /** Where to start. The default is where the run stands. */
  readonly from?: Progress;
  readonly surveying?: boolean;
}

/** One host during a run: its connection, what has been seen of it, and how far it has got. */
export class HostRun implements Subject {
  /** Known once it is connected. */
  login = "";
  progress = new Progress();
  readonly observations = new Observations();
  readonly peerAnswers = new Map<string, Value | undefined | Problem>();
  readonly log: HostLog;
  /** The plays that `progress` has been through, or is in. */
  readonly played = new Set<Play>();
  private opening: Promise<Shell> | undefined;
  private opened: Shell | undefined;

  constructor(
    readonly run: RunContext,
    readonly host: HostInfo,
    private readonly connection: () => Connection,
    emit: (event: RunEvent) => void,
  ) {
    this.log = new HostLog(host.name, run.secrets, emit);
  }

  /** Connects on first use. */
  shell(): Promise<Shell> {
    const open = async (): Promise<Shell> => {
      const connection = this.connection();
      this.login = connection.user;
      this.opened = await Shell.open(ssh(connection), connection.user, connection.sudo);
      return this.opened;
    };
    this.opening ??= open();
    return this.opening;
  }

  /**
   * Runs `look` on a copy of the progress, asks the host all that it lacked in one round trip, and
   * starts over, until it lacks nothing. Only that last pass counts, errors included.
   */
  async observe<T>(look: (walk: Walk) => T, { play, from, surveying }: Look = {}): Promise<{ value: T; walk: Walk }> {
    const shell = await this.shell();
    for (;;) {
      const walk = new Walk(this, play, (from ?? this.progress).clone(), surveying);
      try {
        const value = look(walk);
        if (walk.view.needs.size === 0) return { value, walk };
      } catch (error) {
        if (walk.view.needs.size === 0 || (error !== NOT_YET_SEEN && !(error instanceof Problem))) throw error;
      }
      await this.observations.fetch(shell, walk.view.needs.values());
    }
  }

  close(): void {
    this.opened?.close();
  }

  report(): HostReport {
    return this.log.report(this.progress.exported, this.opened?.roundTrips ?? 0);
  }
}
