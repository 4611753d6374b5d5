import { Diagnostics, Problem } from "../../common/diagnostic.js";
import { hasUnknown, UNKNOWN, type Value } from "../../common/value.js";
import type { Role } from "../../project/model.js";
import { allHold } from "../../template/condition.js";
import { evaluate } from "../../template/template.js";
import { strongest } from "../../variables/dependency.js";
import type { Enclosing } from "../agenda.js";
import { previewChecks } from "../checks.js";
import type { Planner } from "../planner.js";

/**
 * Reads the facts that a role requires of roles that `--tags` leaves out. Nothing in this run will
 * bring about a missing one, so that is an error at once, and it names the role to apply.
 */
export function checkRequired(role: Role, planner: Planner): void {
  const { host, play, run } = planner.input;
  const leftOut = role.requires.flatMap(({ value }) => {
    const exporter = host.exportersIn(play).get(String(value));
    return exporter && !run.selection.runs(exporter.role) ? { name: String(value), exporter } : [];
  });
  if (leftOut.length === 0 || allHold(role.when, planner.scope({ role })) !== true) return;
  planner.step.describe({ uncertain: false });
  const scope = planner.with({ readOnly: true, strict: true }).scope({ role });
  for (const { name, exporter } of leftOut) scope.exported(name, exporter);
}

function publish(name: string, value: Value | Problem, { state, step }: Planner): void {
  state.update({ exported: new Map(state.flow.exported).set(name, value) });
  if (!(value instanceof Problem) && hasUnknown(value)) step.wait();
}

/** Evaluates the facts of the play's roles for the report. Its checks are evaluated too, so that their queries share the round trip. */
export function exportPlay(planner: Planner): void {
  const { play, run, image } = planner.input;
  if (!play || image) return;
  for (const role of play.roles) {
    const readOnly = planner.mode.readOnly || !run.selection.runs(role) || planner.state.flow.cut.has(role);
    for (const name of role.exports.keys()) {
      try {
        const value = planner.with({ readOnly }).scope().exported(name, { role, play });
        if (value !== undefined) publish(name, value, planner);
      } catch (error) {
        // A fact that nothing uses, from a role that is not being applied, is no reason to fail.
        if (!(error instanceof Problem) || !readOnly) throw error;
        publish(name, error, planner);
      }
    }
  }
  // An error in a check is reported when the checks run.
  previewChecks(planner, (preview) => new Diagnostics().attempt(preview));
}

/** Sets the facts of an included role when it ends, as `set_fact` would. It has no place among the play's roles. */
export function exportIncluded(work: { role: Role } & Enclosing, planner: Planner): void {
  const { role, outer, unsure, passive } = work;
  const scope = planner.scope({ role }, outer, work.localsDependOn);
  planner.step.describe({ conditional: unsure === true });
  for (const [name, { value }] of role.exports) {
    const read = () => scope.trace((traced) => evaluate(value, traced));
    const found = passive ? new Diagnostics().attempt(read) : read();
    if (!found) continue;
    planner.state.variables.set(name, unsure ? UNKNOWN : found.value, strongest(found.dependsOn, work.dependsOn));
    publish(name, found.value, planner);
  }
}
