import { UNKNOWN } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import type { Effects, Module } from "../module.js";
import { outputOf, running } from "../support/programs.js";
import { sha256 } from "../support/write-file.js";

interface Args {
  readonly state?: "file" | "directory";
  readonly path?: string;
  readonly prefix?: string;
  readonly suffix?: string;
}

export const tempfile: Module<Args> = {
  names: ["tempfile"],
  collection: "ansible.builtin",
  *plan({ state = "file", path: folder, prefix = "ansible.", suffix = "" }, host): Effects {
    // The name is chosen before the change, because its undo has to be in the journal first.
    const choose = sh`random=$(mktemp -u XXXXXXXX); printf '%s/%s' ${folder ?? sh`"\${TMPDIR:-/tmp}"`} ${prefix}"$random"${suffix}`;
    const path = outputOf(running(choose, host), "cannot choose a temporary name", host)?.toString() ?? "";
    yield {
      action: "create",
      kind: "temporary path",
      id: `${folder === undefined ? "" : `${folder}/`}${prefix}*${suffix}`,
      run: state === "file" ? sh`umask 077; set -C; : > ${path}` : sh`mkdir -m 700 -- ${path}`,
      undo: {
        restore:
          state === "file"
            ? sh`rescue ${path} ${sha256("") as string}; rm -f -- ${path}`
            : sh`[ ! -d ${path} ] || rmdir -- ${path} 2> /dev/null || rescue_beside ${path}`,
      },
    };
    return { result: { path: UNKNOWN, state }, afterwards: () => ({ path, state }) };
  },
};
