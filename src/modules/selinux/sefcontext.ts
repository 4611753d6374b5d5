import { Problem } from "../../common/diagnostic.js";
import { withEntry } from "../../common/maps.js";
import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, predict } from "../../host/probe.js";
import type { Module } from "../module.js";
import { differences } from "../support/differences.js";

interface Args {
  readonly target: string;
  readonly setype?: string;
  readonly seuser?: string;
  readonly selevel?: string;
  readonly ftype?: string;
  readonly state?: "present" | "absent";
  readonly reload?: boolean;
}

interface Label {
  readonly seuser?: string;
  readonly setype?: string;
  readonly selevel?: string;
}

/** The host's own rules, by kind of file and pattern. semanage writes them here, and takes a second to list them. */
const localRules = defineProbe<ReadonlyMap<string, Label> | null>({
  name: "SELinux file contexts",
  batch: 1,
  script: () => sh`command -v semanage > /dev/null; . /etc/selinux/config
    cd "/etc/selinux/$SELINUXTYPE/contexts/files"; [ ! -e file_contexts.local ] || cat file_contexts.local`,
  parse({ status, stdout }) {
    const rows = [...stdout.toString().matchAll(/^(\/\S*)\s+(?:-(.)\s+)?(\w+):\w+:(\w+)(?::(\S+))?/gm)];
    const entries = rows.map(
      ([, target, kind = "a", seuser, setype, selevel]) =>
        [`${kind.replace("-", "f")} ${target}`, { seuser, setype, selevel }] as const,
    );
    return [status === 0 ? new Map(entries) : null];
  },
});

export const sefcontext: Module<Args> = {
  names: ["sefcontext"],
  collection: "community.general",
  needs: () => [localRules()],
  check({ state, setype }) {
    if (state !== "absent" && setype === undefined) throw new Problem("arguments", "sefcontext needs a setype");
  },
  *plan({ target, setype, seuser, selevel, ftype = "a", state, reload }, host) {
    const rules = host.see(localRules());
    if (!rules) host.missing("this host has no semanage, or no SELinux policy", "install policycoreutils-python-utils");
    const key = `${ftype} ${target}`;
    const current = rules?.get(key);
    const wanted =
      state === "absent"
        ? undefined
        : { setype, seuser: seuser ?? current?.seuser, selevel: selevel ?? current?.selevel };
    const attributes = differences({ ...current }, { ...wanted });
    if (wanted ? attributes.length === 0 : !current) return {};

    const semanage = (verb: string, { setype: type, seuser: user, selevel: range }: Label = {}): Script =>
      sh`semanage fcontext ${verb} ${reload === false && "--noreload"} --ftype ${ftype} ${Object.entries({ type, seuser: user, range }).map(([name, value]) => value !== undefined && `--${name}=${value}`)} ${target}`;
    // A pattern that the policy has already can only be modified.
    const become = (label: Label | undefined): Script =>
      label ? sh`${semanage("--add", label)} 2> /dev/null || ${semanage("--modify", label)}` : semanage("--delete");
    yield {
      action: wanted ? (current ? "update" : "create") : "delete",
      kind: "file context",
      id: target,
      diff: { attributes },
      run: become(wanted),
      undo: {
        restore: current
          ? become(current)
          : sh`! semanage fcontext --list --locallist | grep -qF -- ${`${target} `} || ${become(undefined)}`,
      },
      predicts: [predict(localRules(), withEntry(rules ?? new Map(), key, wanted))],
    };
    return {};
  },
};
