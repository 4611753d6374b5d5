import { runErrands } from "../apply/errands.js";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { checkPasswordName, passwordNamed } from "../host/passwords.js";
import type { Fleet } from "./fleet.js";

export function isRotating({ settings }: Fleet): boolean {
  return (settings.rotate?.length ?? 0) > 0;
}

/** Generates the passwords of `--rotate` anew before the first play, so that every play of every host gets the new ones. */
export async function rotatePasswords(fleet: Fleet): Promise<void> {
  const { rotate = [], prune } = fleet.settings;
  if (!isRotating(fleet)) return;
  const held = new Map<string, string[]>();
  await fleet.each(fleet.names, async (host) => {
    if (fleet.run.selection.partial)
      throw new Problem("rotate", "with tags, a new password might not reach all that use it", {
        hint: "leave out --tags and --skip-tags",
      });
    rotate.forEach(checkPasswordName);
    const values = await host.read((view) => view.seeAll(rotate.map((name) => passwordNamed(name))));
    held.set(host.info.name, [...new Set(rotate.filter((_, index) => values[index] !== null))]);
  });
  const [absent] = fleet.names.filter((name) => !held.has(name));
  const unknown = rotate.find((name) => ![...held.values()].flat().includes(name));
  await fleet.each([...held.keys()], async (host, others) => {
    if (absent !== undefined)
      throw new Problem("rotate", `nothing is rotated, since ${absent} would be left with the old password`);
    if (unknown !== undefined) throw new Problem("rotate", `no host has generated a password called "${unknown}"`);
    const errands = (held.get(host.info.name) ?? []).map((name) => ({ kind: "rotate", name }) as const);
    if (errands.length > 0)
      await runErrands(host, others, errands, fleet.settings, fleet.validation.expectations(host.info.name, prune));
  });
}

/** One host may sign in to another with a password, so all keep the new one, or none does. `stopped` is why the run ended early. */
export async function endRotation(
  fleet: Fleet,
  stopped: string | undefined,
  finish: (host: HostRun) => Promise<void>,
): Promise<void> {
  const open = fleet.survivors(fleet.names);
  const failed = fleet.names.filter((name) => !open.includes(name));
  const reason = failed.length > 0 ? `${failed.join(", ")} failed` : stopped;
  if (reason === undefined) return fleet.each(open, finish);
  // The hosts that keep a password go back first, since the checks of the others need it.
  const keepers = open.filter((name) => fleet.host(name).log.changes.some(({ kind }) => kind === "password"));
  for (const names of [keepers, open.filter((name) => !keepers.includes(name))])
    await fleet.each(names, async (host) => {
      if (host.log.changes.length > 0)
        throw new Problem("rotate", `the old password stays on every host, because ${reason}`);
      host.log.endAs("skipped");
      fleet.end(host);
    });
}
