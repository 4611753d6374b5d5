import { applyMode, formatMode } from "../../formats/mode.js";
import { sh } from "../../formats/shell.js";
import { type CheckKind, complaint } from "./check.js";

interface Args {
  readonly path: string;
  readonly type?: "file" | "directory" | "link" | "socket";
  readonly owner?: string;
  readonly group?: string;
  readonly mode?: string;
}

export const file: CheckKind<Args> = {
  kind: "file",
  describe: ({ path, type }) => (type ? `${path} is a ${type}` : `${path} exists`),
  script: ({ path, type }) =>
    sh`stat ${type !== "link" && "--dereference"} --printf '%F\n%a\n%U\n%u\n%G\n%g' -- ${path}`,
  judge(reply, wanted) {
    if (reply.status !== 0) return complaint(reply);
    const [kind = "", octal = "", owner, uid, group, gid] = reply.stdout.toString().split("\n");
    const type = kind.replace(/^regular.*/, "file").replace("symbolic ", "");
    const mode = Number.parseInt(octal, 8);
    const faults = [
      wanted.type !== undefined && wanted.type !== type && `it is a ${type}`,
      wanted.owner !== undefined &&
        ![owner, uid].includes(wanted.owner) &&
        `its owner is ${owner}, not ${wanted.owner}`,
      wanted.group !== undefined &&
        ![group, gid].includes(wanted.group) &&
        `its group is ${group}, not ${wanted.group}`,
      wanted.mode !== undefined &&
        applyMode(wanted.mode, mode, type === "directory") !== mode &&
        `its mode is ${formatMode(mode)}, not ${wanted.mode}`,
    ];
    return faults.filter(Boolean).join("; ") || undefined;
  },
};
