import { lines, sh } from "../../formats/shell.js";
import { defineProbe, predict, properties } from "../../host/probe.js";
import { complaint } from "../checks/check.js";
import type { Module } from "../module.js";
import { differences } from "../support/differences.js";

interface Args {
  readonly name: string;
  readonly state: boolean;
  readonly persistent?: boolean;
}

type Setting = "on" | "off";

/** `saved` is the value at the next boot. Where the policy's own holds, only semanage can tell it. */
interface Values {
  readonly running: Setting;
  readonly saved?: Setting;
}

/** The key is the name, and then "saved" if that is wanted too. It gives what getsebool said if there is no such boolean. */
const valuesOf = defineProbe<Values | string>({
  name: "SELinux booleans",
  batch: 1,
  script([key = ""]) {
    const [name, saved] = key.split(" ");
    return lines(
      sh`said=$(getsebool ${name}); name=\${said%% *}; said=\${said#* --> }; echo "running=\${said%% *}"`,
      saved !== undefined &&
        sh`. /etc/selinux/config; own=$(sed -n "s/^$name=//p" "/var/lib/selinux/$SELINUXTYPE/active/booleans.local" 2> /dev/null) || own=
          case $own in
            1) echo saved=on ;;
            0) echo saved=off ;;
            *) semanage boolean --list --noheading 2> /dev/null | sed -nE "s/^$name +\([a-z]+ *, *([a-z]+)\).*/saved=\1/p" ;;
          esac`,
    );
  },
  parse: (reply) => [
    reply.status === 0 ? (properties(reply.stdout.toString()) as unknown as Values) : complaint(reply),
  ],
});

const keyOf = ({ name, persistent }: Partial<Args>): string => (persistent ? `${name} saved` : `${name}`);

export const seboolean: Module<Args> = {
  names: ["seboolean"],
  collection: "ansible.posix",
  needs: (args) => (args.name === undefined ? [] : [valuesOf(keyOf(args))]),
  *plan(args, host) {
    const { name, state, persistent = false } = args;
    const result = { name, state, persistent };
    const found = host.see(valuesOf(keyOf(args)));
    if (typeof found === "string") host.missing(`cannot read the SELinux boolean ${name}: ${found}`);
    const current = typeof found === "string" ? undefined : found;
    const value: Setting = state ? "on" : "off";
    const wanted = persistent ? { running: value, saved: value } : { running: value };
    const attributes = differences({ ...current }, wanted);
    if (attributes.length === 0) return { result };

    // Saving a value builds the whole policy anew, which takes many seconds.
    const saves = persistent && current?.saved !== value;
    const { running = value, saved = running } = current ?? {};
    yield {
      action: "update",
      kind: "SELinux boolean",
      id: name,
      diff: { attributes },
      run: sh`setsebool ${saves && "-P"} ${name} ${value}`,
      undo: { restore: lines(saves && sh`setsebool -P ${name} ${saved}`, sh`setsebool ${name} ${running}`) },
      predicts: [predict(valuesOf(name), wanted), predict(valuesOf(keyOf(args)), wanted)],
    };
    return { result };
  },
};
