import { toText, type Value } from "../../common/value.js";
import type { Diff } from "../module.js";

/** The rows of a diff, for each entry of `wanted` that is given and that `current` does not have. */
export function differences(
  current: Record<string, Value | undefined>,
  wanted: Record<string, Value | undefined>,
): Diff["attributes"] {
  return Object.entries(wanted).flatMap(([name, value]) => {
    const before = current[name];
    return value === undefined || value === before
      ? []
      : [[name, before === undefined ? undefined : toText(before), toText(value)] as const];
  });
}
