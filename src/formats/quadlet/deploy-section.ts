import { Problem } from "../../common/diagnostic.js";
import { homeOf, unitKey, unitName } from "./names.js";
import type { Service } from "./unit-set.js";

// systemd and the generator pass over a section whose name starts with X-. `[X-Deploy]` says how a unit is restarted.

export const DEPLOY = "X-Deploy";
export const DEPLOY_KEYS: readonly string[] = [
  "Before",
  "Spare",
  "Divert",
  "Restore",
  "Port",
  "HealthURL",
  "ReadySec",
  "DrainSec",
];

function unitsUnder(key: string, { name, unit }: Pick<Service, "name" | "unit">): string[] {
  return unit.words(DEPLOY, key).flatMap((each) => {
    try {
      return unitKey(homeOf(name), unitName(each));
    } catch (error) {
      // Lint reports it, where the unit is the project's.
      if (error instanceof Problem) return [];
      throw error;
    }
  });
}

/** The service that takes this one's requests while it restarts. */
export function spareOf(service: Pick<Service, "name" | "unit">): string | undefined {
  return unitsUnder("Spare", service).at(-1);
}

/** For a migration: the services that get a new version only once it has succeeded. */
export function migratesFor(service: Pick<Service, "name" | "unit">): string[] {
  return unitsUnder("Before", service);
}
