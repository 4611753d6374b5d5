import type { Diagnostics } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { LoadedRole, Role, TaskEntry } from "./model.js";

export interface Ordered {
  readonly roles: LoadedRole[];
  readonly steps: TaskEntry[];
}

/**
 * Keeps the written order, except that an exporter moves before the roles that require its facts.
 * Before each role, the services and handlers of the roles that it stands on are flushed.
 * The `earlier` roles have their place in the play already.
 */
export function orderRoles(
  written: readonly LoadedRole[],
  diagnostics: Diagnostics,
  earlier: readonly LoadedRole[] = [],
): Ordered {
  const roles: LoadedRole[] = [];
  const steps: TaskEntry[] = [];
  const visit = (loaded: LoadedRole, chain: readonly LoadedRole[]): void => {
    if (roles.includes(loaded) || !written.includes(loaded)) return;
    const path = [...chain, loaded];
    const below = new Set<Role>();
    const exporters = (kind: "requires" | "wants"): { on: LoadedRole; span: Span }[] =>
      [loaded, ...loaded.imports]
        .flatMap(({ role }) => role[kind])
        .flatMap((fact) =>
          [...earlier, ...written]
            .filter(({ role }) => role.exports.has(String(fact.value)))
            .map((on) => ({ on, span: fact.span })),
        );
    const needs = [
      ...loaded.dependencies.map((dependency) => ({ on: dependency, span: loaded.role.span })),
      ...exporters("requires"),
      ...exporters("wants").filter(({ on }) => !path.includes(on)),
    ];
    for (const { on, span } of needs) {
      if (path.includes(on)) {
        const cycle = [...path.slice(path.indexOf(on)), on].map(({ role }) => role.name).join(" -> ");
        diagnostics.error("cycle", `roles require each other's facts: ${cycle}`, {
          span,
          hint: "move the shared facts to a role of their own",
        });
      } else {
        visit(on, path);
        below.add(on.role);
      }
    }
    if (below.size > 0) steps.push({ kind: "flush", roles: below });
    steps.push(...loaded.steps);
    roles.push(loaded);
  };
  for (const loaded of written) visit(loaded, []);
  return { roles, steps };
}
