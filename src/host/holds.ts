import { posix } from "node:path";
import { bareName, foldersOf, homeOf, unitKey } from "../formats/quadlet/names.js";
import { type Script, sh } from "../formats/shell.js";
import { splitUnitWords } from "../formats/unit-file.js";
import { inManager } from "./manager.js";
import type { UnitState } from "./probes/units.js";

// A hold is a drop-in with a condition that never holds. So systemd keeps to it too: at boot, for a timer and for a pod.

const HOLD = /\/tsdeploy-hold-(.+)\.conf$/;

/** The drop-in that holds `unit` because `cause` was stopped, which is the unit itself or one that it needs. */
export function holdPath(unit: string, cause: string): string {
  return `${foldersOf(homeOf(unit)).unit}/${bareName(unit)}.d/tsdeploy-hold-${bareName(cause)}.conf`;
}

/** The units whose `stop` holds this one. */
export function holdsOn(unit: string, { DropInPaths }: UnitState): string[] {
  return splitUnitWords(DropInPaths).flatMap((path) => {
    const cause = HOLD.exec(path)?.[1];
    return cause === undefined ? [] : unitKey(homeOf(unit), cause);
  });
}

/** Whether a unit is to be left as it is, because it was stopped on purpose or is masked. */
export function isHeld(state: UnitState): boolean {
  return state.LoadState === "masked" || holdsOn("", state).length > 0;
}

/** Makes or removes a hold. Its manager has to be reloaded afterwards. */
export function setHold(unit: string, cause: string, held: boolean): Script {
  const [path, home] = [holdPath(unit, cause), homeOf(unit)];
  const text = `# Run "tsdeploy start INVENTORY ${bareName(cause)}" to end this hold.\n[Unit]\nConditionPathExists=!${path.replaceAll("%", "%%")}\n`;
  const folder = posix.dirname(path);
  return inManager(
    home,
    held
      ? sh`umask 022; mkdir -p -- ${folder}; printf %s ${text} > ${path}; sync -- ${path} ${folder}`
      : sh`rm -f -- ${path}; rmdir -- ${folder} 2> /dev/null || true`,
  );
}
