import { type Diagnostic, Diagnostics, Problem, Problems } from "../../common/diagnostic.js";
import { UNKNOWN, type Unknown, type Value, type ValueMap } from "../../common/value.js";
import { type Argument, checkArguments } from "../../project/ansible/argument-specs.js";
import type { Role } from "../../project/model.js";
import { check } from "../../project/schema.js";
import { YamlNode } from "../../project/yaml.js";
import { allHold } from "../../template/condition.js";
import type { Enclosing } from "../agenda.js";
import type { Planner } from "../planner.js";

/** Validates the variables that a role's schema names, and points at where each was set. */
export function checkVariables(role: Role, planner: Planner, locals?: ValueMap): Diagnostic[] {
  const scope = planner.scope({ role }, locals);
  const { host, run } = planner.input;
  const { schema } = role;
  if (!schema || !new Diagnostics().attempt(() => allHold(role.when, scope))) return [];
  const values: ValueMap = {};
  const origins = new Map<string, YamlNode>();
  for (const name of new Set([...Object.keys(schema.schema.properties ?? {}), ...(schema.schema.required ?? [])])) {
    const origin = scope.origin(name);
    try {
      const value = scope.get(name);
      if (value !== undefined) values[name] = value;
      else if (host.plays.some((play) => run.settersIn(play).has(name))) values[name] = UNKNOWN;
    } catch (error) {
      // It may use a result that a task has yet to register. If not, the task that reads it says so.
      if (!(error instanceof Problem)) throw error;
      values[name] = UNKNOWN;
    }
    if (origin) origins.set(name, origin);
  }
  const found = check(schema, values, new YamlNode(null, role.span, origins), `the role ${role.name}`);
  return found.map((each) => ({ ...each, hint: each.hint ?? `see the schema in ${role.name}'s meta/main.yml` }));
}

export function checkIncludedRole({ role, outer, unsure }: { role: Role } & Enclosing, planner: Planner): void {
  planner.step.describe({ conditional: unsure === true });
  const faults = checkVariables(role, planner, outer);
  if (faults.length > 0) throw new Problems(faults);
}

/** Validates the variables that a role's `meta/argument_specs.yml` names, as Ansible does when the role begins. */
export function checkArgumentSpec({ role, outer, unsure }: { role: Role } & Enclosing, planner: Planner): void {
  if (!role.argumentSpec) return;
  // Looking at a variable must not be what generates a password.
  const scope = planner.with({ readOnly: true }).scope({ role }, outer);
  // A variable or a condition that cannot be evaluated is the fault of the task that reads it.
  const guarded = <T>(read: () => T): T | Unknown => {
    try {
      return read();
    } catch (error) {
      if (error instanceof Problem) return UNKNOWN;
      throw error;
    }
  };
  const applies = guarded(() => allHold(role.when, scope));
  const read = (name: string): Argument => ({
    value: guarded<Value | undefined>(() => scope.get(name)),
    span: scope.origin(name)?.span ?? role.span,
  });
  const faults = applies === true && !unsure ? checkArguments(role.argumentSpec, read, `the role ${role.name}`) : [];
  if (faults.length > 0) throw new Problems(faults);
}
