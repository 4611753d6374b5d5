import { expect, test } from "vitest";
import { hasEnded } from "../../src/sandbox/vm/daemon.js";

test.each([
  ["that ps does not list", "", true],
  ["that only waits to be reaped", "Zs", true],
  ["whose other threads are still ending", "Zsl", false],
  ["that waits for the disk", "Ds", false],
])("whether a killed process %s has let go of its files", (_, state, ended) => {
  expect(hasEnded(state)).toBe(ended);
});
