import { expect, test } from "vitest";
import { batchesOf, stops } from "../../src/fleet/rollout.js";
import { errors, TestProject } from "../support/project.js";

test.each([
  [[], ["abcde"]],
  [[2], ["ab", "cd", "e"]],
  [["30%"], ["a", "b", "c", "d", "e"]],
  [
    [1, "50%"],
    ["a", "bc", "de"],
  ],
  [
    [1, 0],
    ["a", "bcde"],
  ],
])("serial %j", (sizes, batches) => {
  expect(batchesOf([..."abcde"], { sizes }).map((batch) => batch.join(""))).toEqual(batches);
});

test.each([
  [{}, 1, 0, false],
  [{ sizes: [4] }, 1, 0, true],
  [{ sizes: [4] }, 0, 1, false],
  [{ sizes: [4], maxFailPercentage: 25 }, 1, 0, false],
  [{ sizes: [4], maxFailPercentage: 25 }, 1, 1, true],
  [{ anyErrorsFatal: true }, 0, 1, true],
])("%j, with %d failed and %d unreached of four", (rollout, failed, unreached, expected) => {
  expect(stops({ sizes: [], ...rollout }, 4, failed, unreached)).toBe(expected);
});

test("serial may be a template, and its value is checked", () => {
  const project = new TestProject().tasks([], { serial: "{{n}}" });
  expect(errors(project.validate({ vars: { n: "25%" } }))).toEqual([]);
  expect(errors(project.validate({ vars: { n: "half" } }))).toMatchObject([
    { message: expect.stringContaining("a count or a percentage"), line: 2 },
  ]);
});
