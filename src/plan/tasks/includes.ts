import { hasUnknown, toText, UNKNOWN } from "../../common/value.js";
import type { Outcome } from "../../modules/module.js";
import { mayInclude } from "../../project/all-tasks.js";
import { type Included, merge } from "../../project/model.js";
import { evaluate } from "../../template/template.js";
import { strongest } from "../../variables/dependency.js";
import { vetFile } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import { type Enclosing, enclosingOf, type TaskWork, type Work, workFor } from "../agenda.js";
import type { Planner } from "../planner.js";
import { openInclude } from "./action.js";
import { localsOf } from "./loop-items.js";
import { retainIncluded } from "./retain.js";

/** Puts what an include brings on the agenda, or among the variables. Undefined if its arguments are unknown. */
export function planInclude(work: TaskWork, scope: Variables, planner: Planner): Outcome | undefined {
  const { task } = work;
  const { step } = planner;
  const { variables } = planner.state;
  const { conditional } = step.info;
  let opened = false;
  try {
    const { value, dependsOn } = scope.trace((traced) => openInclude(task, traced));
    const { included, args } = value;
    // Only its condition can end an include that is inside itself.
    if (!included || (included.recursive && conditional)) return undefined;
    opened = true;
    if (included.vars) {
      for (const name of conditional ? included.vars.keys() : [])
        if (!variables.facts.has(name)) variables.set(name, UNKNOWN);
      variables.load({ included: merge(variables.loaded.included, included.vars) });
      return {};
    }
    const locals = localsOf(work);
    const outer = Object.keys(locals).length > 0 ? locals : undefined;
    const under = { ...enclosingOf(work), outer, unsure: conditional, dependsOn: strongest(work.dependsOn, dependsOn) };
    // A name that a host has had a say in may have been another one last time.
    for (const other of dependsOn === "project" || work.passive ? [] : mayInclude(task))
      if (other !== included) retainIncluded(other, under, { dependsOn, certain: false }, planner);
    enter(included, under, args.public === true || task.include?.of === "tasks", planner);
    return {};
  } finally {
    // An include that is broken counts as unknown too, so that its errors do not bring on others.
    if (!opened) markUnknown(planner);
  }
}

/** With `shared`, the rest of the play sees the variables of the roles that are entered. */
function enter({ steps, roles }: Included, under: Enclosing, shared: boolean, { run, state }: Planner): void {
  const { outer, passive } = under;
  for (const { role, handlers, checks } of roles) {
    if (!outer && state.flow.entered.some((each) => each.role === role)) continue;
    const bound = outer ? handlers.map((each) => ({ ...each, bound: outer })) : handlers;
    state.update({ entered: [...state.flow.entered, { role, checks, outer, handlers: bound }] });
    for (const handler of handlers) state.variables.skip(run.setBy(handler), "result");
  }
  const all = roles.map(({ role }) => role);
  const { roleVars, roleDefaults } = state.variables.loaded;
  if (shared)
    state.variables.load({
      roleVars: merge(roleVars, ...all.map((role) => role.shared.vars)),
      roleDefaults: merge(roleDefaults, ...all.map((role) => role.shared.defaults)),
    });
  const exporting = all.filter((role) => role.exports.size > 0);
  state.agenda.next([
    ...all.filter((role) => role.schema && !passive).map((role): Work => ({ ...under, kind: "check role", role })),
    ...workFor(steps, under, run.selection),
    ...(exporting.length > 0 && !passive ? [{ kind: "flush", roles: new Set(exporting) } as const] : []),
    ...exporting.map((role): Work => ({ ...under, kind: "export role", role })),
  ]);
}

/** Some file cannot be read yet, and may define any variable and declare any resource. */
function markUnknown({ state }: Planner): void {
  state.variables.load({ anything: true });
  state.resources.retain({ by: "all", certain: true });
}

/** Reads the play's `vars_files` whose names depend on the host. */
export function loadVarsFiles(planner: Planner): void {
  const { play, run, step } = planner;
  const { variables } = planner.state;
  for (const { value, span } of play?.varsFiles ?? []) {
    step.describe({ task: "vars_files", span });
    const given = evaluate(value, planner.scope());
    if (hasUnknown(given)) {
      step.block();
      markUnknown(planner);
      continue;
    }
    const names = [given].flat().map(toText);
    const path = run.controller.varsFile(names, play);
    for (const name of names) vetFile(name, path.endsWith(name) ? path : undefined, planner.scope());
    variables.load({ playVars: merge(variables.loaded.playVars, run.project.variablesIn(path)) });
  }
}
