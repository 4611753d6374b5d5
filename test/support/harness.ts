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
  /^(file|link|directory|service|secret|network|kernel parameter|hostname|time zone|file context|firewall|crontab of|volume|kernel module|SELinux boolean|\w+ firewall rule)$/.test(
    kind,
  ) ||
  (["mount", "connection"].includes(kind) && action !== "delete");

const wording = (changes) => summary({ hosts: [{ changes }] });

/** Expects a run to have made the changes of a plan, with the same diffs wherever the plan knew them. */
function expectAsPlanned(made, planned) {
  expect(wording(made)).toEqual(wording(planned));
  for (const [index, { diff }] of planned.entries())
    if (!diff?.includes(UNKNOWN_TEXT)) expect(made[index].diff).toBe(diff);
}

/**
 * Holds any module to the contract: undo restores, the plan is what apply does, and a second apply does nothing. The
 * changes that have an undo are undone even where others have none. It returns the report of the apply.
 */
export async function converges(project, { undo = true, ...options } = {}) {
  const planned = await ok(project.plan(options));
  expect(planned.diagnostics.filter(({ code }) => !["orphans", "no-install", "after-rollback"].includes(code))).toEqual(
    [],
  );
  const { changes } = planned.hosts[0];
  let [remaining, first] = [changes, undefined];
  if (undo && changes.some(undoable)) {
    [first] = (await applyAndUndo(project, options)).hosts;
    expect(first, first.error).toMatchObject({ status: "rolled_back", rollback: { failed: [] } });
    expectAsPlanned(first.changes, changes);
    remaining = (await ok(project.plan(options))).hosts[0].changes;
    const lasting = changes.filter((change) => !undoable(change));
    expect(first.rollback.not_undone.length).toBeLessThanOrEqual(lasting.length);
    if (lasting.length === 0) expect(remaining).toEqual(changes);
    else expect(wording(remaining.filter(undoable))).toEqual(wording(changes.filter(undoable)));
  }
  const applied = await ok(project.apply(options));
  expectAsPlanned(applied.hosts[0].changes, remaining);
  expect(summary(await ok(project.apply(options)))).toEqual([]);
  // What had no undo was done by the first run alone, so that run has the whole list of changes.
  return first
    ? { ...applied, hosts: applied.hosts.with(0, { ...applied.hosts[0], changes: first.changes }) }
    : applied;
}

/** The error of a plan that has to fail. */
export async function refusal(project, options = {}) {
  const report = await project.plan(options);
  expect(report.ok).toBe(false);
  return report.diagnostics.map(({ message, hint }) => `${message} (${hint})`).join("\n");
}
