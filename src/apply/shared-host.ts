import { Problem } from "../common/diagnostic.js";
import { Observations } from "../host/observations.js";
import type { Shell, ShellAccess } from "../host/shell.js";
import type { Play } from "../project/model.js";
import { Unreachable } from "../transport/transport.js";

/** A host as the target of delegated tasks. All hosts of a run share its shells, and take turns at changing it. */
export class SharedHost {
  private batches = 0;
  private readonly shells = new Map<boolean, Promise<Shell>>();
  private turn: Promise<void> = Promise.resolve();
  /** The play of the first task that is delegated to it, whose variables may say how to connect. */
  private play: Play | undefined;

  constructor(
    readonly name: string,
    private readonly open: (sudo: boolean, play: Play | undefined) => Promise<Shell>,
  ) {}

  /** How many batches of delegated changes it has had. */
  get changeCount(): number {
    return this.batches;
  }

  changed(): void {
    this.batches++;
  }

  /** One other host's access to it, with that host's own observations. */
  delegate(sudo: boolean, play: Play | undefined): Delegate {
    this.play ??= play;
    const shell = (): Promise<Shell> => {
      const opened = this.shells.get(sudo) ?? this.connect(sudo);
      this.shells.set(sudo, opened);
      return opened;
    };
    return { shared: this, observations: new Observations(), shell, connect: () => this.connect(sudo) };
  }

  /** Waits until no other host is between its look and its change, so that no edit of a file undoes another. It returns the release. */
  async takeTurn(): Promise<() => void> {
    const before = this.turn;
    let release = (): void => {};
    this.turn = new Promise((resolve) => {
      release = resolve;
    });
    await before;
    return release;
  }

  close(): void {
    for (const shell of this.shells.values()) shell.then((each) => each.close()).catch(() => {});
  }

  private async connect(sudo: boolean): Promise<Shell> {
    try {
      return await this.open(sudo, this.play);
    } catch (error) {
      // The host that delegates is within reach, and can be rolled back.
      if (!(error instanceof Unreachable)) throw error;
      throw new Problem("delegate", `cannot delegate to ${this.name}: ${error.message}`, error.details);
    }
  }
}

export interface Delegate extends ShellAccess {
  readonly shared: SharedHost;
  readonly observations: Observations;
}
