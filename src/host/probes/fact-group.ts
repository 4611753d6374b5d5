import type { ValueMap } from "../../common/value.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { defineProbe, type Query, succeeded } from "../probe.js";

/** `cat`, without starting a program. */
const SHOW = sh`show() { [ ! -r "$1" ] || while IFS= read -r line || [ -n "$line" ]; do printf '%s\n' "$line"; done < "$1"; printf '\0'; }`;

/** Some of Ansible's facts, and the probe that reads them together. */
export interface FactGroup {
  readonly names: readonly string[];
  readonly query: (key?: string, user?: string) => Query<ValueMap>;
}

/** `parse` gets the script's output, split at each NUL. `show FILE` in the script prints a file and a NUL. */
export function factGroup(
  name: string,
  names: string,
  script: Script | ((key: string) => Script),
  parse: (parts: string[]) => ValueMap,
  lasting = false,
): FactGroup {
  const query = defineProbe<ValueMap>({
    name,
    batch: 1,
    lasting,
    script: ([key = ""]) => lines(SHOW, typeof script === "function" ? script(key) : script),
    parse: (reply) => [parse(succeeded(reply, name).split("\0"))],
  });
  return { names: names.split(/\s+/), query };
}
