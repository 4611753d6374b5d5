import { bareName, foldersOf, homeOf, unitKey } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { control, inManager } from "../manager.js";
import { defineProbe, MANY, properties, records, succeeded, succeededOrAbsent } from "../probe.js";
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
  "CanReload",
  "FragmentPath",
  "SourcePath",
  "DropInPaths",
] as const;

/** `systemctl show`, and the seconds since the unit last became active. */
export type UnitState = Readonly<Record<(typeof FIELDS)[number], string>> & { readonly age: number };

/** A user's manager that is not running, or whose user does not exist yet, has no units. */
const NO_MANAGER = /No such file|Not a directory|Connection refused|Connection reset|not connected|does not exist/;

/** The units, by key, are all of one manager. */
export function showUnits(units: readonly string[]): Script {
  return lines(
    sh`read -r uptime rest < /proc/uptime; printf '%s\n\n' "$uptime"`,
    control(homeOf(units[0] ?? ""), sh`show ${`--property=${FIELDS.join(",")}`} -- ${units.map(bareName)}`),
  );
}

export function parseUnits(reply: Reply, units: readonly string[]): UnitState[] {
  const home = homeOf(units[0] ?? "");
  const what = "the state of units";
  const text = home === "" ? succeeded(reply, what) : succeededOrAbsent(reply, what, NO_MANAGER);
  const [uptime, ...blocks] = text.split("\n\n");
  return units.map((_, index) => {
    const shown: Record<string, string> = {
      LoadState: "not-found",
      ActiveState: "inactive",
      ...properties(blocks[index] ?? ""),
    };
    const age = Number(uptime) - Number(shown.ActiveEnterTimestampMonotonic) / 1e6;
    const Id = shown.Id ? unitKey(home, shown.Id) : "";
    return { ...Object.fromEntries(FIELDS.map((field) => [field, shown[field] ?? ""])), Id, age } as UnitState;
  });
}

export const unitNamed = defineProbe<UnitState>({
  name: "units",
  cheap: true,
  batch: MANY,
  partition: homeOf,
  script: showUnits,
  parse: parseUnits,
});

/** Up, or on its way there. A crash loop spends most of its time "activating". */
export function isRunning({ ActiveState }: UnitState): boolean {
  return ActiveState !== "inactive" && ActiveState !== "failed" && ActiveState !== "deactivating";
}

/** Whether a unit's `Condition...=` would skip a start now. systemd forgets its own verdict when it unloads the unit. */
export const conditionFails = defineProbe<boolean>({
  name: "a unit's conditions",
  batch: 1,
  script: ([unit = ""]) => sh`(${control(homeOf(unit), sh`cat -- ${bareName(unit)}`)}) | {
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
  partition: homeOf,
  script: (templates) =>
    control(
      homeOf(templates[0] ?? ""),
      sh`list-units --plain --no-legend --full -- ${templates.map((each) => bareName(each).replace("@.", "@*."))}`,
    ),
  parse(reply, templates) {
    const units = succeededOrAbsent(reply, "the instances of units", NO_MANAGER).match(/^\S+/gm) ?? [];
    return templates.map((template) =>
      units
        .filter((unit) => unit.replace(/@.*\./, "@.") === bareName(template))
        .map((unit) => unitKey(homeOf(template), unit)),
    );
  },
});

/** The text of every unit file of the manager of a home, by path. Aliases, masks and links to a package's units are left out. */
export const unitFilesIn = defineProbe<ReadonlyMap<string, string>>({
  name: "unit files",
  cheap: true,
  batch: 1,
  script: ([home = ""]) =>
    inManager(
      home,
      sh`
    visit() {
      for path in "$1"/*; do
        case $path in *.wants | *.requires | */tsdeploy-hold-*.conf | /etc/containers/systemd/users) continue ;; esac
        if [ -d "$path" ]; then
          visit "$path"
        elif [ -f "$path" ] && [ -r "$path" ]; then
          case $path in
            */systemd/system/* | */systemd/user/*) [ ! -L "$path" ] ||
              case $(readlink -- "$path") in /usr/lib/* | /lib/*) continue ;; */"\${path##*/}") ;; *) continue ;; esac ;;
            *.container | *.pod | *.network | *.volume | *.kube | *.image | *.build | *.artifact | *.conf) ;;
            *) continue ;;
          esac
          printf '%s\0' "$path"
          while IFS= read -r line || [ -n "$line" ]; do printf '%s\n' "$line"; done < "$path"
          printf '\0'
        fi
      done
    }
    for folder in ${foldersOf(home).quadlets} ${foldersOf(home).unit}; do visit "$folder"; done`,
    ),
  parse: (reply) => [
    new Map(
      records(succeededOrAbsent(reply, "unit files", NO_MANAGER), 2).map(([path = "", text = ""]) => [path, text]),
    ),
  ],
});

/** systemd's id for the message "Scheduled restart job". */
const RESTART_MESSAGE = "5eb03494b6584870a536b337290809b3";

/** How many seconds ago systemd restarted a unit by itself, for the last few times within a day. The latest comes first. */
export const restartsOf = defineProbe<readonly number[]>({
  name: "a unit's restarts",
  batch: 1,
  script([unit = ""]) {
    const match =
      homeOf(unit) === ""
        ? sh`${`UNIT=${unit}`}`
        : sh`${`USER_UNIT=${bareName(unit)}`} "_UID=$(stat -L -c %u -- ${homeOf(unit)})"`;
    return sh`date +%s; journalctl --quiet --no-pager --boot --since=-1d --lines=5 --output=short-unix MESSAGE_ID=${RESTART_MESSAGE} ${match}`;
  },
  parse({ stdout }) {
    const [now = 0, ...times] = (stdout.toString().match(/^[\d.]+/gm) ?? []).map(Number);
    return [times.map((time) => now - time).sort((a, b) => a - b)];
  },
});
