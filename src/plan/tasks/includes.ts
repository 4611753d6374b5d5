import { Diagnostics, Problems } from "../../common/diagnostic.js";
import type { Value, ValueMap } from "../../common/value.js";
import { hasUnknown, toText, UNKNOWN } from "../../common/value.js";
import type { Outcome } from "../../modules/module.js";
import { evaluateArguments } from "../../project/arguments.js";
import type { Include, Included, Role } from "../../project/model.js";
import { merge } from "../../project/model.js";
import { findVarsFile } from "../../project/playbook.js";
import { YamlNode } from "../../project/yaml.js";
import { evaluate } from "../../template/template.js";
import { vetFile, vetRole } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import type { Walk } from "../planner.js";
import type { Circumstances, TaskWork, Work } from "../state.js";
import { circumstancesOf } from "../state.js";
import { localsOf } from "./loop.js";
import { EVERYTHING } from "./retain.js";
import { checkVariables } from "./role-variables.js";

/** Puts what an include brings on the agenda, or among the variables. Undefined if its arguments are unknown. */
export function planInclude(work: TaskWork, include: Include, scope: Variables, walk: Walk): Outcome | undefined {
  const { task } = work;
  const { step, progress, run } = walk;
  let included: Included | undefined;
  let args: ValueMap = {};
  try {
    const entries = new Map([...task.action.args.entries].filter(([key]) => key !== "apply"));
    args = evaluateArguments({ ...task.action, args: YamlNode.map(entries, task.action.args.span) }, scope);
    for (const [key, value] of Object.entries(args)) {
      if (typeof value !== "string" || typeof entries.get(key)?.value !== "object") continue;
      if (include.of === "role") vetRole(value, scope);
      else if (key !== "name" && !hasUnknown(args)) vetFile(value, include.locate(args), scope);
    }
    if (!hasUnknown(args)) included = include.open(args);
    // Only its condition can end it.
    if (included?.recursive && step.conditional) included = undefined;
  } finally {
    // The same goes for one that is broken, so that its errors do not bring on others.
    if (!included) markUnknown(walk);
  }
  if (!included) return undefined;

  const { steps, roles, vars } = included;
  if (vars) {
    for (const name of step.conditional ? vars.keys() : [])
      if (!progress.facts.has(name)) progress.facts.set(name, UNKNOWN);
    progress.loaded = { ...progress.loaded, included: merge(progress.loaded.included, vars) };
    return {};
  }
  const locals = localsOf(work);
  const outer = Object.keys(locals).length > 0 ? locals : undefined;
  const under = { ...circumstancesOf(work), outer, unsure: step.conditional };
  for (const { role, handlers, checks } of roles) {
    if (!outer && progress.entered.some((each) => each.role === role)) continue;
    progress.entered = [
      ...progress.entered,
      { role, checks, outer, handlers: outer ? handlers.map((each) => ({ ...each, bound: outer })) : handlers },
    ];
  }
  if (args.public === true || include.of === "tasks") {
    const { roleVars, roleDefaults } = progress.loaded;
    progress.loaded = {
      ...progress.loaded,
      roleVars: merge(roleVars, ...roles.map(({ role }) => role.shared.vars)),
      roleDefaults: merge(roleDefaults, ...roles.map(({ role }) => role.shared.defaults)),
    };
  }
  const chore = (perform: (later: Walk) => void): Work => ({ kind: "chore", ofTask: true, perform });
  const exporting = roles.map(({ role }) => role).filter((role) => role.exports.size > 0);
  progress.next([
    ...roles
      .filter(({ role }) => role.schema && !under.passive)
      .map(({ role }) => chore((later) => admit(role, under, later))),
    ...run.selection.expand(steps, under),
    ...(exporting.length > 0 && !under.passive ? [{ kind: "flush", roles: new Set(exporting) } as const] : []),
    ...exporting.map((role) => chore((later) => exportFacts(role, under, later))),
  ]);
  return {};
}

function markUnknown({ progress }: Walk): void {
  progress.loaded = { ...progress.loaded, anything: true };
  progress.ledger.spared.add(EVERYTHING);
}

function admit(role: Role, { outer, unsure }: Circumstances, walk: Walk): void {
  walk.step.conditional = unsure === true;
  const faults = checkVariables(role, walk, outer);
  if (faults.length > 0) throw new Problems(faults);
}

/** An included role has no place among the play's, so its facts are set when it ends, as by `set_fact`. */
function exportFacts(role: Role, { outer, unsure, passive }: Circumstances, walk: Walk): void {
  const { progress, step } = walk;
  step.conditional = unsure === true;
  for (const [name, { value }] of role.exports) {
    const read = (): Value => evaluate(value, walk.scope({ role }, outer));
    const found = passive ? new Diagnostics().attempt(read) : read();
    if (found === undefined) continue;
    if (hasUnknown(found)) step.decided = false;
    progress.facts.set(name, unsure ? UNKNOWN : found);
    progress.exported.set(name, found);
  }
}

/** Reads the play's `vars_files` whose names depend on the host. */
export function loadVarsFiles(walk: Walk): void {
  const { play, progress, run, step } = walk;
  for (const { value, span } of play?.varsFiles ?? []) {
    step.span = span;
    const names = evaluate(value, walk.scope());
    if (hasUnknown(names)) {
      step.blocked = true;
      markUnknown(walk);
    } else {
      const path = findVarsFile([names].flat().map(toText), play?.base.folders[0] ?? ".");
      for (const name of [names].flat().map(toText))
        vetFile(name, path.endsWith(name) ? path : undefined, walk.scope());
      progress.loaded = {
        ...progress.loaded,
        playVars: merge(progress.loaded.playVars, run.project.variablesIn(path)),
      };
    }
  }
}
