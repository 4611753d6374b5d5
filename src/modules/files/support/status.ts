import type { ValueMap } from "../../../common/value.js";
import { formatMode } from "../../../formats/mode.js";
import type { Entry } from "../../../host/probes/paths.js";

/** The keys that `stat` and `find` both give for a path. */
export function describeStatus({ type, mode, owner, group, size, link }: Entry): ValueMap {
  const bits = ["isuid", "isgid", "", "rusr", "wusr", "xusr", "rgrp", "wgrp", "xgrp", "roth", "woth", "xoth"];
  return {
    isreg: type === "file",
    isdir: type === "directory",
    islnk: type === "link",
    issock: type === "socket",
    mode: formatMode(mode),
    uid: owner.id,
    gid: group.id,
    pw_name: owner.name,
    gr_name: group.name,
    size,
    ...Object.fromEntries(bits.flatMap((name, index) => (name ? [[name, (mode & (0o4000 >> index)) !== 0]] : []))),
    ...(link && { lnk_target: link.target, lnk_source: link.resolved }),
  };
}
