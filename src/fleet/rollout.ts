import { type Diagnostics, Problem } from "../common/diagnostic.js";
import { hasUnknown, type ValueMap } from "../common/value.js";
import type { Play } from "../project/model.js";
import { check, coerce, validator } from "../project/schema.js";
import { YamlNode } from "../project/yaml.js";
import { evaluate } from "../template/template.js";
import { offlineVariables } from "../variables/offline.js";
import type { RunContext } from "../variables/run-context.js";

/** How a play goes through its hosts. */
export interface Rollout {
  readonly sizes: readonly (number | string)[];
  readonly maxFailPercentage?: number;
  readonly anyErrorsFatal: boolean;
}

/** Reads a play's rollout keywords. They may be templates, which get the variables of the play's first host. */
export function rolloutOf(play: Play, run: RunContext, diagnostics: Diagnostics): Rollout {
  const [first] = run.selection.hostsOf(play);
  const values: ValueMap = {};
  const nodes = new Map(
    Object.entries({
      serial: play.serial[0],
      max_fail_percentage: play.maxFailPercentage,
      any_errors_fatal: play.anyErrorsFatal,
    }).flatMap(([key, node]) => (node ? [[key, node]] : [])),
  );
  for (const [key, node] of first === undefined ? [] : nodes) {
    diagnostics.attempt(() => {
      const scope = offlineVariables(run, run.inventory.host(first as string), play);
      const value =
        key === "serial" ? play.serial.flatMap((each) => evaluate(each.value, scope)) : evaluate(node.value, scope);
      if (hasUnknown(value))
        throw new Problem("unsupported", `${key} cannot depend on a host's state`, { span: node.span });
      const data = coerce({ hosts: [], [key]: value }, validator("play").schema) as ValueMap;
      diagnostics.add(...check(validator("play"), data, YamlNode.map(nodes, node.span), "a play"));
      values[key] = data[key] ?? null;
    });
  }
  return {
    sizes: (values.serial ?? []) as (number | string)[],
    maxFailPercentage: values.max_fail_percentage as number | undefined,
    anyErrorsFatal: values.any_errors_fatal === true,
  };
}

/** Splits hosts by `serial`. As in Ansible, a percentage rounds down but is at least one, 0 means the rest, and the last size repeats. */
export function batchesOf(hosts: readonly string[], { sizes }: Pick<Rollout, "sizes">): string[][] {
  const batches: string[][] = [];
  for (let at = 0; at < hosts.length; at += batches.at(-1)?.length ?? 0) {
    const size = String(sizes[batches.length] ?? sizes.at(-1) ?? 0);
    const count = size.endsWith("%")
      ? Math.max(1, Math.floor((hosts.length * Number.parseInt(size, 10)) / 100))
      : Number(size);
    batches.push(hosts.slice(at, count === 0 ? undefined : at + count));
  }
  return batches;
}

/** Whether a batch's failures stop the rollout. `unreached` hosts never got the release, so by default they say nothing of it. */
export function stops(
  { sizes, maxFailPercentage, anyErrorsFatal }: Rollout,
  size: number,
  failed: number,
  unreached: number,
): boolean {
  if (anyErrorsFatal) return failed + unreached > 0;
  if (maxFailPercentage !== undefined) return ((failed + unreached) * 100) / size > maxFailPercentage;
  return sizes.length > 0 && failed > 0;
}
