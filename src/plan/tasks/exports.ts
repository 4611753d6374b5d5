import { Problem } from "../../common/diagnostic.js";
import { hasUnknown } from "../../common/value.js";
import { evaluateArguments } from "../../project/arguments.js";
import type { Role } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import type { Walk } from "../planner.js";

/**
 * Reads the facts that a role requires of roles that `--tags` leaves out. Nothing in this run will
 * bring about a missing one, so that is an error at once, and it names the role to apply.
 */
export function checkRequired(role: Role, walk: Walk): void {
  const { host, play, progress, run, step } = walk;
  const scope = walk.scope({ role });
  const leftOut = role.requires.flatMap(({ value }) => {
    const exporter = host.exportersIn(play).get(String(value));
    return exporter && !run.selection.runs(exporter.role) ? { name: String(value), exporter } : [];
  });
  if (leftOut.length === 0 || allHold(role.when, scope) !== true) return;
  const { uncertain } = progress;
  [step.uncertain, progress.uncertain, walk.readOnly] = [false, false, true];
  try {
    for (const { name, exporter } of leftOut) scope.exported(name, exporter);
  } finally {
    [progress.uncertain, walk.readOnly] = [uncertain, walk.surveying];
  }
}

/** Evaluates the play's facts for the report. Its checks are evaluated too, so that their questions share a round trip. */
export function publish(walk: Walk): void {
  const { play, run, progress, step } = walk;
  for (const role of play?.roles ?? []) {
    walk.readOnly = walk.surveying || !run.selection.runs(role) || progress.cut.has(role);
    for (const name of role.exports.keys()) {
      try {
        const value = play && walk.scope().exported(name, { role, play });
        if (value === undefined) continue;
        progress.exported.set(name, value);
        if (hasUnknown(value)) step.decided = false;
      } catch (error) {
        // A fact that nothing uses, from a role that is not being applied, is no reason to fail.
        if (!(error instanceof Problem) || !walk.readOnly) throw error;
        progress.exported.set(name, error);
      }
    }
  }
  walk.readOnly = walk.surveying;
  for (const { check, outer } of run.selection.checksOf(walk)) {
    try {
      const scope = walk.scope(check, outer);
      if (allHold(check.when, scope) !== false) evaluateArguments(check.action, scope);
    } catch (error) {
      // It is reported as a failed check, when the checks run.
      if (!(error instanceof Problem)) throw error;
    }
  }
}
