import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, toText, Unknown, type ValueMap } from "../../common/value.js";
import type { Module } from "../../modules/module.js";
import { handedOver, isBeyondUs } from "../../project/action.js";
import { evaluateArguments, evaluateWritten, UNNAMED } from "../../project/arguments.js";
import { type Action, HANDOVER, type Included, type Task } from "../../project/model.js";
import { YamlNode } from "../../project/yaml.js";
import { expanded } from "../../template/helpers/helper.js";
import { evaluate } from "../../template/template.js";
import { vetFile, vetModule, vetRole } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";

/** Evaluates an action's arguments. If a template gives a value that our module lacks, the action that is returned is Ansible's. */
export function resolveAction(action: Action, scope: Variables): { action: Action; args: ValueMap } {
  if (action.chosen) {
    const name = evaluate(action.chosen.name.value, scope);
    if (name instanceof Unknown) return { action, args: { [UNNAMED]: name } };
    vetModule(toText(name), scope);
    const named = action.chosen.read(toText(name));
    if (!named.schema.startsWith("tasks/")) return resolveAction(named, scope);
    throw new Problem("unsupported", `${named.subject} cannot be named by a template`);
  }
  const forAnsible = (each: Action): { action: Action; args: ValueMap } => {
    const given = [...evaluateWritten(each, scope)].filter(([key, value]) => value !== null || key === UNNAMED);
    return { action: each, args: expanded(Object.fromEntries(given)) as ValueMap };
  };
  if (action.schema === HANDOVER) return forAnsible(action);
  try {
    return { action, args: evaluateArguments(action, scope) };
  } catch (error) {
    if (!action.handover || !(error instanceof Problem) || !isBeyondUs(error.diagnostics, action.schema)) throw error;
    return forAnsible(handedOver(action, action.handover, error.diagnostics));
  }
}

/** Whether a module can plan with these arguments, some of which may be unknown. */
export function canPlanWith(args: ValueMap, { acceptsUnknown }: Module<unknown>): boolean {
  return (
    acceptsUnknown === "all" ||
    Object.entries(args).every(([key, value]) => acceptsUnknown?.includes(key) || !hasUnknown(value))
  );
}

/** Evaluates an include's arguments, and reads what they name. Nothing is `included` while they are unknown. */
export function openInclude({ action, include }: Task, scope: Variables): { args: ValueMap; included?: Included } {
  const entries = new Map([...action.args.entries].filter(([key]) => key !== "apply"));
  const args = evaluateArguments({ ...action, args: YamlNode.map(entries, action.args.span) }, scope);
  for (const [key, value] of Object.entries(args)) {
    if (typeof value !== "string" || typeof entries.get(key)?.value !== "object") continue;
    if (include?.of === "role") vetRole(value, scope);
    else if (key !== "name" && !hasUnknown(args)) vetFile(value, include?.locate(args), scope);
  }
  return { args, included: hasUnknown(args) ? undefined : include?.open(args) };
}
