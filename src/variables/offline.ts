import { Diagnostics } from "../common/diagnostic.js";
import { hasUnknown, toText, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { checkPasswordName } from "../host/passwords.js";
import { type Layer, merge, type Play } from "../project/model.js";
import { findVarsFile } from "../project/playbook.js";
import type { HostLookups } from "../template/scope.js";
import { evaluate } from "../template/template.js";
import type { HostInfo, RunContext } from "./run-context.js";
import { type LoadedVariables, type VariableSources, Variables } from "./variables.js";

export const UNKNOWN_SECRET: Unknown = new Unknown(undefined, true);

const NO_HOST: HostLookups = {
  gid: () => UNKNOWN,
  uid: () => UNKNOWN,
  password(name) {
    checkPasswordName(name);
    return UNKNOWN_SECRET;
  },
};

/** A host's variables from the project alone. Whatever depends on the host, or on its tasks, is unknown. */
export function offlineVariables(
  run: RunContext,
  host: HostInfo,
  evaluating: VariableSources["evaluating"] = [],
  loaded: LoadedVariables = {},
): Variables {
  const facts = new Map<string, Value>(
    host.plays.flatMap((play) => [...run.settersIn(play).keys()].map((name) => [name, UNKNOWN] as const)),
  );
  return new Variables({
    run,
    host,
    lookups: NO_HOST,
    facts,
    evaluating,
    blind: true,
    loaded,
    systemFact: () => UNKNOWN,
    peerVariable: (peer, name) => offlineVariables(run, run.host(peer), evaluating).get(name),
  });
}

/** The variables that a play starts with, with all of its `vars_files` whose names need no host. */
export function startingVariables(run: RunContext, host: HostInfo, play: Play | undefined): Variables {
  const within = (playVars: Layer | undefined): Variables => {
    const scope = offlineVariables(run, host, [], { playVars }).within(play);
    if (!run.project.ansible) return scope;
    // The connection is made before any task can set one of its variables.
    const facts = new Map([...scope.around.facts].filter(([name]) => !name.startsWith("ansible_")));
    return new Variables({ ...scope.around, facts }, play);
  };
  let playVars: Layer | undefined;
  for (const { value } of play?.varsFiles ?? []) {
    // What is wrong with an entry is reported when the play reads it.
    new Diagnostics().attempt(() => {
      const names = evaluate(value, within(playVars));
      if (!hasUnknown(names))
        playVars = merge(
          playVars,
          run.project.variablesIn(findVarsFile([names].flat().map(toText), play?.base.folders[0] ?? ".")),
        );
    });
  }
  return within(playVars);
}
