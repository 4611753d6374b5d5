import { posix } from "node:path";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Fleet } from "../fleet/fleet.js";
import { bareName, homeOf, QUADLET_TYPES, stemOf, typeOf, unitName } from "../formats/quadlet/names.js";
import type { Generation } from "../host/generations.js";
import { unitNamed } from "../host/probes/units.js";
import { latestGenerations } from "./stored-state.js";

export interface FoundUnit {
  /** Its key. */
  readonly unit: string;
  readonly generations: readonly Generation[];
}

/** The service that a person means by `app`, `app.service`, `app.container` or `USER/app`. */
export function serviceNamed(written: string): string {
  const name = bareName(written);
  const type = name.includes(".") ? typeOf(name) : "";
  return unitName(
    QUADLET_TYPES.includes(type)
      ? `${stemOf(name)}${["container", "kube"].includes(type) ? "" : `-${type}`}.service`
      : name,
  );
}

const userOf = (key: string): string => posix.basename(homeOf(key)) || "root";

/** The one of these services that a name means. The system's wins over a user's, unless the name has a user. */
export function matchUnit(written: string, keys: readonly string[]): string | undefined {
  const [name, user] = [serviceNamed(written), homeOf(written)];
  const matches = [...new Set(keys)].filter(
    (key) => bareName(key) === name && [userOf(key), homeOf(key), ""].includes(user),
  );
  if (matches.length < 2 || matches.includes(name)) return matches.includes(name) ? name : matches[0];
  throw new Problem("ambiguous-unit", `several users run ${name}`, {
    hint: `name one: ${matches.map((key) => `${userOf(key)}/${name}`).join(" or ")}`,
  });
}

async function lookFor(written: string, host: HostRun): Promise<Partial<FoundUnit> & { readonly known: string[] }> {
  const generations = await latestGenerations(host);
  const known = generations.flatMap(({ services }) => services.map(({ unit }) => unit));
  const managed = matchUnit(written, known);
  if (managed !== undefined || homeOf(written) !== "") return { unit: managed, generations, known };
  const { Id, LoadState } = await host.read((view) => view.see(unitNamed(serviceNamed(written))));
  return { unit: LoadState === "not-found" ? undefined : Id, generations, known };
}

/** Finds a unit on each host: a managed one of any user, or else the system's. Hosts without it are skipped, and fail if no host has it. */
export async function findUnit(fleet: Fleet, written: string): Promise<Map<string, FoundUnit>> {
  const [found, names] = [new Map<string, FoundUnit>(), new Set<string>()];
  await fleet.each(fleet.names, async (host) => {
    const { unit, generations = [], known } = await lookFor(written, host);
    if (unit !== undefined) found.set(host.info.name, { unit, generations });
    for (const key of known) names.add(homeOf(written) === "" ? bareName(key) : `${userOf(key)}/${bareName(key)}`);
  });
  await fleet.each(
    fleet.survivors(fleet.names).filter((name) => !found.has(name)),
    async (host) => {
      const wanted = posix.join(homeOf(written), serviceNamed(written));
      if (found.size === 0)
        throw new Problem("no-unit", `there is no unit ${wanted}`, {
          hint: suggest(wanted, [...names]) ?? '"tsdeploy status" lists the managed ones',
        });
      host.log.endAs("skipped");
      fleet.end(host);
    },
  );
  return new Map(fleet.names.flatMap((name) => (found.has(name) ? [[name, found.get(name) as FoundUnit]] : [])));
}
