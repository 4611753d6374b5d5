import { lines, sh } from "../../formats/shell.js";
import { inManager } from "../../host/manager.js";
import { properties } from "../../host/probe.js";
import { type CheckKind, complaint } from "./check.js";

interface Args {
  readonly name: string;
  readonly home?: string;
  readonly healthy?: boolean;
  readonly groups?: readonly string[];
}

export const container: CheckKind<Args> = {
  kind: "container",
  describe: ({ name, healthy, groups }) =>
    `the container ${name} is ${healthy ? "healthy" : "running"}${groups?.length ? `, in the groups ${groups.join(", ")}` : ""}`,
  script: ({ name, healthy, groups = [], home = "" }, seconds) =>
    inManager(
      home,
      lines(
        sh`found=$(podman container inspect --format '{{.State.Status}} {{.State.Pid}}' -- ${name}); set -- $found`,
        sh`echo "status=$1"; [ "$1" = running ] || exit 0`,
        // The kernel's word for the process, since that is what decides access to a socket.
        sh`while read -r key ids; do case $key in Gid:) gid=$ids ;; Groups:) echo "has=$gid $ids" ;; esac; done < "/proc/$2/status"`,
        ...groups.map(
          (group, index) => sh`printf 'group%s=%s\n' ${index} "$(getent -- group ${group} | cut -d : -f 3)"`,
        ),
        healthy === true && sh`timeout ${seconds} podman healthcheck run -- ${name} >&2`,
      ),
    ),
  judge(reply, { groups = [] }) {
    if (reply.status !== 0) return complaint(reply);
    const seen = properties(reply.stdout.toString());
    if (seen.status !== "running") return `it is ${seen.status}`;
    const has = (seen.has ?? "").split(/\s+/);
    const lacking = groups.filter((group, index) => !has.includes(seen[`group${index}`] || group));
    return lacking.length > 0 ? `its process is not in the group ${lacking.join(", ")}` : undefined;
  },
};
