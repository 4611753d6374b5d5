import { expect } from "vitest";
import { UNKNOWN_TEXT } from "../../src/template/value.js";
import { ok, summary } from "./project.js";

/** Holds any module to the contract: the plan is what apply does, and a second apply does nothing. */
export async function converges(project, options = {}) {
  const planned = await ok(project.plan(options));
  expect(planned.diagnostics).toEqual([]);
  const applied = await ok(project.apply(options));
  expect(summary(applied)).toEqual(summary(planned));
  for (const [index, { diff }] of planned.hosts[0].changes.entries()) {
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
