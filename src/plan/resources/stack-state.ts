import { Problem } from "../../common/diagnostic.js";
import {
  type FileRecord,
  type Generation,
  type HostState,
  type PendingRestarts,
  stackId,
} from "../../host/generations.js";
import { offlineVariables } from "../../variables/offline.js";
import type { HostInfo, RunContext } from "../../variables/run-context.js";

/** A file that a stack owns. Of one that an unfinished run wrote, only the ownership is known. */
export type OwnedFile = PendingRestarts["files"][number] & Partial<FileRecord>;

export interface RemovalPolicy {
  /** The run shows all that the stack declares, so what it does not show can go. */
  readonly complete: boolean;
  /** Orphans go too. */
  readonly prune: boolean;
  /** Every path that the run may write, and the ids of tasks whose paths are not known beforehand. */
  readonly possible: ReadonlySet<string>;
}

/** The name under which a run owns things on a host. */
export function stackOf(run: RunContext, host: HostInfo): string {
  const scope = offlineVariables(run, host).within(host.plays[0]);
  const value = scope.get("tsdeploy_stack") ?? run.project.stack;
  if ((typeof value === "string" && value !== "") || typeof value === "number") return String(value);
  throw new Problem("stack", "tsdeploy_stack must be text that does not depend on the host's state", {
    span: scope.origin("tsdeploy_stack")?.span,
  });
}

function intact<T>(stored: T | Problem | undefined): T | undefined {
  if (stored instanceof Problem) throw stored;
  return stored;
}

/** What a host remembered when the run began, as it concerns one stack. */
export class StackState {
  readonly latest: Generation | undefined;
  readonly owed: PendingRestarts | undefined;
  readonly files = new Map<string, OwnedFile>();

  constructor(
    readonly stack: string,
    readonly state: HostState,
    readonly policy: RemovalPolicy,
    /** A generation takes the place of the project's tasks. */
    readonly restoring = false,
  ) {
    const own = state.stacks.find(({ id }) => id === stackId(stack));
    this.latest = intact(own?.generations.at(-1));
    this.owed = intact(own?.owed);
    for (const file of this.latest?.files ?? []) this.files.set(file.path, file);
    for (const file of this.owed?.files ?? []) {
      this.files.set(file.path, { ...file, created: file.created || this.files.get(file.path)?.created === true });
    }
  }

  /** Another stack that manages a path too. If one's state is damaged, nobody can say, and this throws. */
  otherOwner(path: string): string | undefined {
    for (const { id, generations, owed } of this.state.stacks.filter((each) => each.id !== stackId(this.stack))) {
      const latest = intact(generations.at(-1));
      if ([...(latest?.files ?? []), ...(intact(owed)?.files ?? [])].some((file) => file.path === path))
        return latest?.stack ?? id;
    }
    return undefined;
  }
}
