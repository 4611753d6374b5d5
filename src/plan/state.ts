import type { Problem } from "../common/diagnostic.js";
import { copyOf, type Frozen, type Protected } from "../common/protected.js";
import type { Value, ValueMap } from "../common/value.js";
import type { LoadedRole, Role, Task } from "../project/model.js";
import type { GroupChange } from "../variables/run-inventory.js";
import { TaskVariables } from "../variables/task-variables.js";
import { Agenda, type Notification, type Postponed } from "./agenda.js";
import { Predictions } from "./predictions.js";
import { ResourceLedger } from "./resources/ledger.js";
import { ServiceLedger } from "./services/ledger.js";

/** What the tasks so far mean for the control flow of those to come. */
export interface Flow {
  readonly notified: ReadonlyMap<Task, Notification>;
  /** The roles that includes have brought into the play, each with the include's loop variables. */
  readonly entered: readonly (Pick<LoadedRole, "role" | "handlers" | "checks"> & { readonly outer?: ValueMap })[];
  /** The roles that `meta: end_host` cut short. */
  readonly cut: ReadonlySet<Role | undefined>;
  /** A block has caught a failure in this play. */
  readonly caught: boolean;
  readonly groupChanges: readonly GroupChange[];
  /** In the order of their tasks. */
  readonly postponed: readonly Postponed[];
  /** The results so far of the loop that is under way. */
  readonly loopResults: readonly Value[];
  /** The first failure of that loop, where a block waits for the loop to end. */
  readonly loopFailure?: Problem;
  /** The `results` of the loops whose lists came from the project. */
  readonly projectLoops: readonly Value[][];
  /** Each exported fact, or why it has no value. */
  readonly exported: ReadonlyMap<string, Value | Problem>;
  /** What each task with `run_once` gives the other hosts. Null where another host ran it. */
  readonly shared: ReadonlyMap<string, ValueMap | Problem | null>;
}

const NEW_PLAY = { entered: [], cut: new Set<Role>(), caught: false, groupChanges: [], postponed: [] };

/** Where a host's run stands between two steps. Nothing can change it, and any number of plans can start from it. */
export interface Checkpoint {
  readonly agenda: Frozen<Agenda>;
  readonly flow: Flow;
  readonly resources: Frozen<ResourceLedger>;
  readonly services: Frozen<ServiceLedger>;
  /** A private copy for the planner to work on. */
  resume(): Protected<PlanState>;
  /** This checkpoint once the changes that lead to it have run, so that the host itself can be asked again. */
  applied(): Checkpoint;
}

/** The planner's working copy of a checkpoint. */
export class PlanState implements Checkpoint {
  agenda: Protected<Agenda> = new Agenda();
  variables: Protected<TaskVariables> = new TaskVariables();
  resources: Protected<ResourceLedger> = new ResourceLedger();
  services: Protected<ServiceLedger> = new ServiceLedger();
  flow: Flow = {
    ...NEW_PLAY,
    notified: new Map(),
    loopResults: [],
    projectLoops: [],
    exported: new Map(),
    shared: new Map(),
  };
  predictions = new Predictions();
  /** A change that has not run may do anything, so what is missing now may be there by then. */
  uncertain = false;
  private delegated = new Map<string, Predictions>();
  private saved: Pick<PlanState, "resources" | "services"> | undefined;

  resume(): PlanState {
    const copy = copyOf(this);
    copy.detach();
    return copy;
  }

  applied(): Checkpoint {
    const copy = copyOf(this);
    copy.forgetPredictions();
    return copy;
  }

  /** The state for one task on a host that it is delegated to. Nothing there is ours to restart, remove or undo. */
  forDelegate(host: string): PlanState {
    const predictions = this.delegated.get(host) ?? new Predictions();
    this.delegated.set(host, predictions);
    // Any earlier task may have changed a unit file there, so a daemon_reload is never left out.
    return Object.assign(new PlanState(), { predictions, uncertain: this.uncertain, resources: new ResourceLedger(0) });
  }

  beginPlay(): void {
    this.update(NEW_PLAY);
    this.variables.beginPlay();
    this.services.beginPlay();
  }

  update(more: Partial<Flow>): void {
    this.flow = { ...this.flow, ...more };
  }

  setUncertain(uncertain: boolean): void {
    this.uncertain = uncertain;
  }

  /** Keeps the ledgers as they are, in case the changes of the next step fail. */
  saveLedgers(): void {
    this.saved = { resources: copyOf(this.resources), services: copyOf(this.services) };
  }

  restoreLedgers(): void {
    const { resources, services } = this.saved ?? this;
    [this.resources, this.services] = [copyOf(resources), copyOf(services)];
  }

  private detach(): void {
    for (const part of ["agenda", "variables", "resources", "services", "predictions"] as const)
      Object.assign(this, { [part]: copyOf(this[part]) });
    this.delegated = new Map([...this.delegated].map(([host, each]) => [host, copyOf(each)]));
  }

  private forgetPredictions(): void {
    [this.predictions, this.delegated, this.uncertain] = [new Predictions(), new Map(), false];
  }
}

/** Where every run starts. */
export const START: Checkpoint = new PlanState();
