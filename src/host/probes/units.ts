import { type Script, sh } from "../../formats/shell.js";
import { defineProbe, MANY, properties, records, succeeded } from "../probe.js";
import type { Reply } from "../shell.js";

const FIELDS = [
  "Id",
  "LoadState",
  "ActiveState",
  "SubState",
  "UnitFileState",
  "NeedDaemonReload",
  "Type",
  "RemainAfterExit",
  "Result",
  "ExecMainStatus",
  "NRestarts",
  "InvocationID",
  "ActiveEnterTimestampMonotonic",
  "RequiredBy",
  "BoundBy",
  "ConsistsOf",
] as const;

/** `systemctl show`, and the seconds since the unit last became active. */
export type UnitState = Readonly<Record<(typeof FIELDS)[number], string>> & { readonly age: number };

export function showUnits(units: readonly string[]): Script {
  return sh`read -r uptime rest < /proc/uptime; printf '%s\n\n' "$uptime"
    systemctl show ${`--property=${FIELDS.join(",")}`} -- ${units}`;
}

export function parseUnits(reply: Reply, units: readonly string[]): UnitState[] {
  const [uptime, ...blocks] = succeeded(reply, "the state of units").split("\n\n");
  return units.map((_, index) => {
    const shown = properties(blocks[index] ?? "");
    const age = Number(uptime) - Number(shown.ActiveEnterTimestampMonotonic) / 1e6;
    return { ...Object.fromEntries(FIELDS.map((field) => [field, shown[field] ?? ""])), age } as UnitState;
  });
}

export const unitNamed = defineProbe<UnitState>({ name: "units", batch: MANY, script: showUnits, parse: parseUnits });

/** Up, or on its way there. A crash loop spends most of its time "activating". */
export function isRunning({ ActiveState }: UnitState): boolean {
  return ActiveState !== "inactive" && ActiveState !== "failed" && ActiveState !== "deactivating";
}

/** Whether a unit's `Condition...=` would skip a start now. systemd forgets its own verdict when it unloads the unit. */
export const conditionFails = defineProbe<boolean>({
  name: "a unit's conditions",
  batch: 1,
  script: (units) => sh`systemctl cat -- ${units} | {
      set --
      while read -r line; do case $line in Condition*=) set -- ;; Condition*=*) set -- "$@" "$line" ;; esac; done
      [ $# = 0 ] || systemd-analyze condition "$@"
    }`,
  parse: ({ stderr }) => [stderr.includes("Conditions failed.")],
});

/** The instances of a template unit that are running or have failed. */
export const instancesOf = defineProbe<readonly string[]>({
  name: "instances of units",
  batch: MANY,
  script: (templates) =>
    sh`systemctl list-units --plain --no-legend --full -- ${templates.map((each) => each.replace("@.", "@*."))}`,
  parse(reply, templates) {
    const units = succeeded(reply, "instances of units").match(/^\S+/gm) ?? [];
    return templates.map((template) => units.filter((unit) => unit.replace(/@.*\./, "@.") === template));
  },
});

/** The text of every file below some folders (joined by ":"), by path. Links to units elsewhere are left out. */
export const unitFilesIn = defineProbe<ReadonlyMap<string, string>>({
  name: "unit files",
  batch: 1,
  script: ([folders = ""]) => sh`
    visit() {
      for path in "$1"/*; do
        case $path in *.wants | *.requires | /etc/containers/systemd/users) continue ;; esac
        if [ -d "$path" ]; then
          visit "$path"
        elif [ -f "$path" ] && [ -r "$path" ]; then
          case $path in
            */systemd/system/*) [ ! -L "$path" ] || continue ;;
            *.container | *.pod | *.network | *.volume | *.kube | *.image | *.build | *.artifact | *.conf) ;;
            *) continue ;;
          esac
          printf '%s\0' "$path"
          while IFS= read -r line || [ -n "$line" ]; do printf '%s\n' "$line"; done < "$path"
          printf '\0'
        fi
      done
    }
    for folder in ${folders.split(":")}; do visit "$folder"; done`,
  parse: (reply) => [new Map(records(succeeded(reply, "unit files"), 2).map(([path = "", text = ""]) => [path, text]))],
});
