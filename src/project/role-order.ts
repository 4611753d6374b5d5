import type { Diagnostics } from "../common/diagnostic.js";
import type { Flush, Role, Task } from "./model.js";
import type { LoadedRole } from "./role.js";

export interface Ordered {
  readonly roles: LoadedRole[];
  readonly steps: (Task | Flush)[];
}

/**
 * Keeps the written order, except that an exporter moves before the roles that require its facts.
 * Before each role, the services and handlers of the roles that it stands on are flushed.
 */
export function orderRoles(written: readonly LoadedRole[], diagnostics: Diagnostics): Ordered {
  const roles: LoadedRole[] = [];
  const steps: (Task | Flush)[] = [];
  const visit = (loaded: LoadedRole, chain: readonly LoadedRole[]): void => {
    if (roles.includes(loaded)) return;
    const path = [...chain, loaded];
    const below = new Set<Role>();
    const needs = [
      ...loaded.dependencies.map((dependency) => ({ on: dependency, span: loaded.role.span })),
      ...loaded.role.requires.flatMap((fact) =>
        written.filter(({ role }) => role.exports.has(String(fact.value))).map((on) => ({ on, span: fact.span })),
      ),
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
