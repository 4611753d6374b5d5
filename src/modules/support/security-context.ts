import { type Script, sh } from "../../formats/shell.js";
import { defineProbe, MANY, type Prediction, predict, records } from "../../host/probe.js";
import type { Diff, HostContext, SecurityContext } from "../module.js";
import { differences } from "./differences.js";

const OPTIONS = { seuser: "--user", serole: "--role", setype: "--type", selevel: "--range" } as const;

/** A path's SELinux context, which is empty if nothing is there. Null where SELinux is off. */
const contextOf = defineProbe<string | null>({
  name: "SELinux contexts",
  batch: MANY,
  script: (paths) => sh`[ -e /sys/fs/selinux/enforce ]; stat --printf '%n\0%C\0' -- ${paths} 2> /dev/null || true`,
  parse({ status, stdout }, paths) {
    const found = new Map(records(stdout.toString(), 2).map(([path, context]) => [path, context]));
    return paths.map((path) => (status === 0 ? (found.get(path) ?? "") : null));
  },
});

export function contextIn({ seuser, serole, setype, selevel }: SecurityContext): SecurityContext {
  return Object.fromEntries(
    Object.entries({ seuser, serole, setype, selevel }).filter(([, part]) => part !== undefined),
  );
}

function parseContext(text: string): SecurityContext {
  const [, seuser, serole, setype, selevel] = /^([^:]*):([^:]*):([^:]*)(?::(.*))?$/.exec(text) ?? [];
  return { seuser, serole, setype, selevel };
}

/** The rows of a diff, from a context as `stat` prints it to the parts that a task gives. */
export function contextDiff(text: string, wanted: SecurityContext): Diff["attributes"] {
  return differences({ ...parseContext(text) }, { ...contextIn(wanted) });
}

export function chcon(path: string, wanted: SecurityContext, recursive = false): Script {
  const options = Object.entries(contextIn(wanted)).map(
    ([part, value]) => `${OPTIONS[part as keyof SecurityContext]}=${value}`,
  );
  return sh`chcon -h ${recursive && "-R"} ${options} -- ${path}`;
}

/** What giving a path its context adds to the change that makes or alters it. */
export interface Relabelling {
  readonly attributes: Diff["attributes"];
  readonly run?: Script;
  readonly restore?: Script;
  readonly predicts: readonly Prediction[];
}

export function relabelling(path: string, wanted: SecurityContext, host: HostContext): Relabelling {
  const current = Object.keys(contextIn(wanted)).length === 0 ? null : host.see(contextOf(path));
  if (current === null) return { attributes: [], predicts: [] };
  return {
    attributes: contextDiff(current, wanted),
    run: chcon(path, wanted),
    restore: current.includes(":") ? sh`[ ! -e ${path} ] || chcon -h -- ${current} ${path}` : undefined,
    predicts: [predict(contextOf(path), Object.values({ ...parseContext(current), ...contextIn(wanted) }).join(":"))],
  };
}
