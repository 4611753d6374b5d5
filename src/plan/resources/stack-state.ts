import { Problem } from "../../common/diagnostic.js";
import {
  type Checkout,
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

/** Whether the project has chosen its stack's name, which otherwise comes from the names of its folder and files. */
export function hasNamedStack(run: RunContext, host: HostInfo): boolean {
  return offlineVariables(run, host).get("tsdeploy_stack") !== undefined || run.project.stackNamed;
}

export function checkoutOf({ who, commit, folder, prefix }: Checkout): Checkout {
  return { who, commit, folder, prefix };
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
      const taken = this.pending?.replaced?.find((each) => each.path === path)?.before ?? undefined;
      const original = record?.original ?? resources.get(path)?.original ?? taken;
      const from = record && this.latest ? (record.from ?? checkoutOf(this.latest)) : resources.get(path)?.from;
      resources.set(path, { type: resourceType(path), path, task, declared, origin, record, original, from });
    };
    for (const file of this.latest?.files ?? []) add(file, file);
    for (const file of this.pending?.files ?? []) add(file);
    this.resources = resources;
  }

  /** The paths that other stacks manage, each with such a stack. If some stack's state is damaged nobody can say, and this throws. */
  otherOwners(): Map<string, string> {
    const others = this.host.stacks.filter((each) => each.id !== stackId(this.name));
    return new Map(
      others.flatMap(({ id, generations, owed }) => {
        const latest = intact(generations.at(-1));
        const files = [...(latest?.files ?? []), ...(intact(owed)?.files ?? [])];
        return files.map(({ path }) => [path, latest?.stack ?? id] as const);
      }),
    );
  }
}
