import { unitKey, unitName } from "../../formats/quadlet/names.js";
import { parseUnits, showUnits } from "../../host/probes/units.js";
import type { CheckKind } from "./check.js";

interface Args {
  readonly name: string;
  readonly home?: string;
  readonly state?: "active" | "inactive";
  readonly enabled?: boolean;
}

export const service: CheckKind<Args> = {
  kind: "service",
  describe: ({ name, state = "active" }) => `${unitName(name)} is ${state}`,
  script: ({ name, home = "" }) => showUnits([unitKey(home, unitName(name))]),
  judge(reply, { name, home = "", state = "active", enabled }) {
    const [unit] = parseUnits(reply, [unitKey(home, name)]);
    if (unit?.ActiveState !== state)
      return unit?.LoadState === "not-found"
        ? "there is no such unit"
        : `it is ${unit?.ActiveState} (${unit?.SubState})`;
    return enabled === undefined || enabled === /^(enabled|generated)/.test(unit.UnitFileState)
      ? undefined
      : `it is ${unit.UnitFileState}`;
  },
  unit: ({ name, home = "" }) => unitKey(home, unitName(name)),
};
