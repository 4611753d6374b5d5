import fc from "fast-check";
import { test } from "vitest";
import { runSequence, sequences } from "../support/edits.js";
import { ModelHost } from "../support/model-host.js";
import { TestProject } from "../support/project.js";

function modelled(project) {
  const host = new ModelHost();
  return {
    write: (path, text) => host.write(path, text),
    files: () => host.contents,
    kept: () => host.kept,
    get generation() {
      return host.generations.length;
    },
    apply: (tasks, prune) => host.apply(project.tasks(tasks), { prune }).changes,
    // Only a real host has a journal, so a run that is undone is one that never began here.
    fail: (tasks, undo) => undo || host.apply(project.tasks(tasks), { failAt: "false" }),
    rollback: () => host.rollback(project),
  };
}

test("no sequence of edits makes the planner lose data, remove what is declared, or plan twice", {
  timeout: 400_000,
}, async () => {
  const project = new TestProject();
  const numRuns = Number(process.env.SEQUENCES ?? 200);
  await fc.assert(
    fc.asyncProperty(sequences(10), (edits) => runSequence(edits, modelled(project), "m")),
    { numRuns },
  );
});
