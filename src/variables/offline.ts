import { Diagnostics } from "../common/diagnostic.js";
import { hasUnknown, toText, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { checkPasswordName } from "../host/passwords.js";
import { type Layer, merge, type Play } from "../project/model.js";
import type { HostLookups } from "../template/scope.js";
import { evaluate } from "../template/template.js";
import type { Traced } from "./dependency.js";
import type { RunContext } from "./run-context.js";
import type { HostInfo } from "./run-inventory.js";
import type { VariableSources } from "./scope.js";
import { Variables } from "./variables.js";

export const UNKNOWN_SECRET: Unknown = new Unknown(undefined, true);

export const NO_HOST: HostLookups = {
  gid: () => UNKNOWN,
  uid: () => UNKNOWN,
  password(name) {
    checkPasswordName(name);
    return UNKNOWN_SECRET;
  },
};

function offlineSources(
  run: RunContext,
  host: HostInfo,
  evaluating: VariableSources["evaluating"] = [],
): VariableSources {
  const facts = new Map<string, Value>(
    host.plays.flatMap((play) => [...run.settersIn(play).keys()].map((name) => [name, UNKNOWN] as const)),
  );
  return {
    run,
    host,
    evaluating,
    lookups: NO_HOST,
    offline: true,
    tasks: { facts, dependencies: new Map(), unset: new Set(), loaded: {} },
    systemFact: () => UNKNOWN,
    peerVariable: (peer, name) => offlineVariable(run, peer, name, evaluating),
  };
}

/** `hostvars.HOST.NAME`, from the project alone. */
export function offlineVariable(
  run: RunContext,
  host: string,
  name: string,
  evaluating: VariableSources["evaluating"],
): Traced<Value | undefined> {
  return new Variables(offlineSources(run, run.inventory.host(host), evaluating)).trace((scope) => scope.get(name));
}

/** A host's variables from the project alone. Whatever depends on the host, or on its tasks, is unknown. */
export function offlineVariables(run: RunContext, host: HostInfo, play = host.plays[0]): Variables {
  return new Variables(offlineSources(run, host), play);
}

/** The variables that a play starts with, with all of its `vars_files` whose names need no host. */
export function startingVariables(run: RunContext, host: HostInfo, play: Play | undefined): Variables {
  const sources = offlineSources(run, host);
  // The connection is made before any task can set one of its variables.
  const facts = new Map(
    [...sources.tasks.facts].filter(([name]) => !run.project.ansible || !name.startsWith("ansible_")),
  );
  let playVars: Layer | undefined;
  const scope = (): Variables =>
    new Variables({ ...sources, tasks: { ...sources.tasks, facts, loaded: { playVars } } }, play);
  for (const { value } of play?.varsFiles ?? []) {
    // What is wrong with an entry is reported when the play reads it.
    new Diagnostics().attempt(() => {
      const names = evaluate(value, scope());
      if (hasUnknown(names)) return;
      playVars = merge(playVars, run.project.variablesIn(run.controller.varsFile([names].flat().map(toText), play)));
    });
  }
  return scope();
}
