import { UNKNOWN, Unknown, type Value } from "../../common/value.js";
import { checkPasswordName } from "../../host/passwords.js";
import type { HostLookups } from "../../template/scope.js";
import type { HostInfo, RunContext } from "../context.js";
import { type Surroundings, Variables } from "./variables.js";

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
export function blindVariables(
  run: RunContext,
  host: HostInfo,
  evaluating: Surroundings["evaluating"] = [],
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
    loaded: {},
    systemFact: () => UNKNOWN,
    peerVariable: (peer, name) => blindVariables(run, run.host(peer), evaluating).get(name),
  });
}
