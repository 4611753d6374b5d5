import { Problem } from "../common/diagnostic.js";
import { toText, Unknown } from "../common/value.js";
import type { Connection } from "../fleet/connection.js";
import { connectionOf } from "../fleet/connection.js";
import type { ShellFactory } from "../fleet/shell-factory.js";
import { Observations } from "../host/observations.js";
import type { Shell } from "../host/shell.js";
import { Walk } from "../plan/planner.js";
import { Progress } from "../plan/state.js";
import { View } from "../plan/view.js";
import { checkHostName } from "../project/host-names.js";
import type { Play, Task } from "../project/model.js";
import { Unreachable } from "../transport/transport.js";
import { effectiveUser, setting } from "../variables/keywords.js";
import { offlineVariables } from "../variables/offline.js";
import { vetDelegate } from "../variables/trust.js";
import type { Variables } from "../variables/variables.js";

/** A host that tasks are delegated to, as all hosts of a run share it. */
export class SharedHost {
  /** How many batches of changes it has had. */
  changes = 0;
  private readonly shells = new Map<boolean, Promise<Shell>>();
  private turn: Promise<void> = Promise.resolve();

  /** The play of the first task that is delegated to it, whose variables may say how to connect. */
  play: Play | undefined;

  constructor(
    readonly name: string,
    private readonly connection: (play: Play | undefined) => Promise<Connection>,
    private readonly factory: ShellFactory,
  ) {}

  /** A shell over a new connection. */
  async connect(sudo: boolean): Promise<Shell> {
    try {
      return await this.factory.open(await this.connection(this.play), sudo);
    } catch (error) {
      // The host that delegates is within reach, and can be rolled back.
      throw error instanceof Unreachable
        ? new Problem("delegate", `cannot delegate to ${this.name}: ${error.message}`, error.details)
        : error;
    }
  }

  shell(sudo: boolean): Promise<Shell> {
    const shell = this.shells.get(sudo) ?? this.connect(sudo);
    this.shells.set(sudo, shell);
    return shell;
  }

  /** Hosts take turns from their look to their change, or one's edit of a file would undo another's. It gives the release. */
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
}

/** One host's view of a SharedHost. */
export class Delegate {
  readonly observations = new Observations();

  constructor(
    readonly remote: SharedHost,
    readonly sudo: boolean,
  ) {}

  shell(): Promise<Shell> {
    return this.remote.shell(this.sudo);
  }

  connect(): Promise<Shell> {
    return this.remote.connect(this.sudo);
  }
}

/** Where a task runs, and as whom. */
export interface TaskTarget {
  /** The task's own walk, or one over the host that it is delegated to. */
  readonly walk: Walk;
  readonly user: string;
  /** It is delegated to the controller. */
  readonly onController?: boolean;
}

/** Undefined if that cannot be told yet. */
export function targetOf(task: Task, scope: Variables, walk: Walk): TaskTarget | undefined {
  const { run, subject, progress, step, play } = walk;
  const here = setting(task, "connection", scope) === "local" && connectionOf(run, walk.host).kind !== "local";
  const named = setting(task, "delegate_to", scope) || (here ? "localhost" : walk.host.name);
  if (named instanceof Unknown) return undefined;
  const name = toText(named);
  if (name === walk.host.name) {
    const user = effectiveUser(task, subject.login, scope);
    return user instanceof Unknown ? undefined : { walk, user };
  }

  checkHostName(name, task.settings.get("delegate_to")?.span);
  vetDelegate(name, scope);
  const host = run.host(name);
  const { user: login, kind } = connectionOf(run, host, play);
  const user = effectiveUser(task, login, scope, offlineVariables(run, host).within(play, task));
  if (user instanceof Unknown) return undefined;
  const sudo = user !== login && login !== "root";
  const delegate = subject.delegate?.(host, sudo, play);
  [step.delegatedTo, step.delegate] = [name, delegate];

  // It keeps no ledger from task to task: nothing there is ours to restart, remove or undo.
  const there = new Progress();
  there.predictions = progress.delegated.get(name) ?? there.predictions;
  progress.delegated.set(name, there.predictions);
  [there.uncertain, there.ledger.changedAt] = [progress.uncertain, 0];
  const other = new Walk({ run, host, login, shellUser: sudo ? "root" : login }, play, there, walk.surveying);
  other.view = new View(delegate?.observations, there.predictions, walk.view.needs, delegate);
  other.step = step;
  return { walk: other, user, onController: kind === "local" };
}
