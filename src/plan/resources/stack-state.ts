import { Problem } from "../../common/diagnostic.js";
import {
  type FileRecord,
  type Generation,
  type HostState,
  type PendingRestarts,
  stackId,
} from "../../host/generations.js";
import { offlineVariables } from "../../variables/offline.js";
import type { RunContext } from "../../variables/run-context.js";
import type { HostInfo } from "../../variables/run-inventory.js";
import { resourceType, type StoredResource } from "./resource.js";

/** The name under which a run owns things on a host. */
export function stackOf(run: RunContext, host: HostInfo): string {
  const scope = offlineVariables(run, host);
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

/** What a host had stored of one stack when the run began. */
export class StackState {
  readonly latest: Generation | undefined;
  readonly pending: PendingRestarts | undefined;
  /** By path. */
  readonly resources: ReadonlyMap<string, StoredResource>;

  constructor(
    readonly name: string,
    readonly host: HostState,
  ) {
    const own = host.stacks.find(({ id }) => id === stackId(name));
    this.latest = intact(own?.generations.at(-1));
    this.pending = intact(own?.owed);
    const resources = new Map<string, StoredResource>();
    const add = ({ path, task, declared, created }: PendingRestarts["files"][number], record?: FileRecord): void => {
      const origin = created ? "created" : (resources.get(path)?.origin ?? "adopted");
      resources.set(path, { type: resourceType(path), path, task, declared, origin, record });
    };
    for (const file of this.latest?.files ?? []) add(file, file);
    for (const file of this.pending?.files ?? []) add(file);
    this.resources = resources;
  }

  /** Another stack that manages a path too. If some stack's state is damaged nobody can say, and this throws. */
  otherOwner(path: string): string | undefined {
    for (const { id, generations, owed } of this.host.stacks.filter((each) => each.id !== stackId(this.name))) {
      const latest = intact(generations.at(-1));
      if ([...(latest?.files ?? []), ...(intact(owed)?.files ?? [])].some((file) => file.path === path))
        return latest?.stack ?? id;
    }
    return undefined;
  }
}
