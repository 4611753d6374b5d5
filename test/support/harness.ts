import { expect } from "vitest";
import { UNKNOWN_TEXT } from "../../src/common/value.js";
import { ok, summary } from "./project.js";

/** Runs a whole apply, and interrupts it when only the commit is left. */
export function applyAndUndo(project, options = {}) {
  const controller = new AbortController();
  const onEvent = ({ text }) => text === "connecting again" && controller.abort();
  return project.apply({ ...options, signal: controller.signal, onEvent });
}

const undoable = ({ action, kind }) =>
  /^(file|link|service|secret|network|kernel parameter|hostname|time zone|file context|\w+ firewall rule)$/.test(
    kind,
  ) ||
  (["directory", "mount", "connection"].includes(kind) && action !== "delete");

/** Holds any module to the contract: undo restores, the plan is what apply does, and a second apply does nothing. */
export async function converges(project, { undo = true, ...options } = {}) {
  const planned = await ok(project.plan(options));
  expect(planned.diagnostics.filter(({ code }) => code !== "orphans" && code !== "no-install")).toEqual([]);
  const { changes } = planned.hosts[0];
  if (undo && changes.length > 0 && changes.every(undoable)) {
    const [undone] = (await applyAndUndo(project, options)).hosts;
    expect(undone, undone.error).toMatchObject({ status: "rolled_back", rollback: { not_undone: [], failed: [] } });
    expect((await ok(project.plan(options))).hosts[0].changes).toEqual(changes);
  }
  const applied = await ok(project.apply(options));
  expect(summary(applied)).toEqual(summary(planned));
  for (const [index, { diff }] of changes.entries()) {
    if (!diff?.includes(UNKNOWN_TEXT)) expect(applied.hosts[0].changes[index].diff).toBe(diff);
  }
  expect(summary(await ok(project.apply(options)))).toEqual([]);
  return applied;
}

/** The error of a plan that has to fail. */
export async function refusal(project, options = {}) {
  const report = await project.plan(options);
  expect(report.ok).toBe(false);
  return report.diagnostics.map(({ message, hint }) => `${message} (${hint})`).join("\n");
}
