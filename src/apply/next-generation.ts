import { unitKey } from "../formats/quadlet/names.js";
import type {
  Checkout,
  EditRecord,
  FileRecord,
  Generation,
  ManagedResources,
  ReplacedRecord,
} from "../host/generations.js";
import { checkoutOf, type StackState } from "../plan/resources/stack-state.js";
import type { Checkpoint } from "../plan/state.js";
import { thisCheckout } from "./checkout.js";
import type { HostSession } from "./session.js";

/** What a successful run has come to. */
export interface RunResult {
  readonly managed: ManagedResources;
  readonly replaced: readonly ReplacedRecord[];
  readonly resources: Checkpoint["resources"];
  /** The generation that the run has returned to. */
  readonly restores?: Generation;
}

/** A new generation, or the newest one amended if the run changed nothing. Undefined if the record is right as it stands. */
export async function nextGeneration(
  host: HostSession,
  { latest, name: stack, pending, resources: stored }: StackState,
  { managed, replaced, resources, restores }: RunResult,
  editedNow: readonly EditRecord[],
): Promise<Generation | undefined> {
  const changes = host.log.changes
    .filter(({ action, delegate }) => action !== "recover" && delegate === undefined)
    .map(({ action, kind, id, task, home = "" }) => ({
      action,
      kind,
      id: kind === "service" ? unitKey(home, id) : id,
      task,
    }));
  const attributed = (from: (file: FileRecord) => Checkout | undefined): ManagedResources => ({
    ...managed,
    files: managed.files.map((file) => ({ ...file, from: from(file) })),
  });
  if (changes.length === 0 && !latest && managed.files.length + managed.services.length === 0) return undefined;
  if (changes.length === 0 && latest) {
    const own = managed.files.some(({ path }) => !stored.has(path)) ? await thisCheckout(host.run.project) : undefined;
    const amended = {
      ...latest,
      ...attributed(({ path }) => (stored.has(path) ? stored.get(path)?.record?.from : own)),
    };
    if (JSON.stringify(amended) === JSON.stringify(latest) && replaced.length === 0) return undefined;
    // Files that an unfinished run changed are news to the history, though not to the host.
    if (!pending && replaced.length === 0) return amended;
  }

  const checkout = await thisCheckout(host.run.project);
  const restored = new Map(restores?.files.map(({ path, from }) => [path, from ?? checkoutOf(restores)]));
  const declarer = ({ path }: FileRecord): Checkout | undefined =>
    restored.get(path) ?? (resources.declared.has(path) ? undefined : stored.get(path)?.from);
  const edited = [...new Map([...(pending?.edited ?? []), ...editedNow].map((each) => [each.sha256, each])).values()];
  const [number, time] = [(latest?.number ?? 0) + 1, new Date().toISOString()];
  return {
    stack,
    number,
    time,
    ...checkout,
    restores: restores?.number,
    changes,
    edited,
    replaced,
    ...attributed(declarer),
  };
}
