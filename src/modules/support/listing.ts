import { posix } from "node:path";
import { sh } from "../../formats/shell.js";
import { defineProbe, type Query, records, succeeded } from "../../host/probe.js";
import { pathAt } from "../../host/probes/paths.js";
import type { HostContext } from "../module.js";

const listed = defineProbe<string[]>({
  name: "a folder's files",
  batch: 1,
  script: ([folder = ""]) => sh`for path in ${folder}/*; do [ ! -f "$path" ] || printf '%s\0' "$path"; done`,
  parse: (reply) => [records(succeeded(reply, "a folder's files"), 1).flat()],
});

export function filesInNeeds(folder: string): Query[] {
  return [listed(folder)];
}

/** The paths of the files in a folder of settings, as earlier changes will have left it. Some of them may have been removed. */
export function filesIn(folder: string, host: HostContext): string[] {
  const coming = [...host.foreseen(pathAt())].filter(
    ([path, entry]) => posix.dirname(path) === folder && entry !== "denied" && entry?.type === "file",
  );
  return [...new Set([...host.see(listed(folder)), ...coming.map(([path]) => path)])].sort();
}
