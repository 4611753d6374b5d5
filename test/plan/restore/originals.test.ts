import fc from "fast-check";
import { expect, test } from "vitest";
import { reversePatch } from "../../../src/plan/restore/originals.js";

const text = (lines) => lines.map((line) => `${line}\n`).join("");

test("an edit of one line is taken back, whichever other line has changed since", () => {
  const places = fc.uniqueArray(fc.nat(11), { minLength: 2, maxLength: 2 });
  fc.assert(
    fc.property(places, fc.constantFrom("", "\r", " \xe9"), ([ours, theirs], end) => {
      const before = Array.from({ length: 12 }, (_, index) => `key${index}=old${end}`);
      const after = before.with(ours, `ours${end}`);
      expect(reversePatch(text(after), text(before), text(after.with(theirs, "theirs")))).toBe(
        text(before.with(theirs, "theirs")),
      );
    }),
  );
});

test.each([
  ["the same line has changed", "a=2\n", "a=1\n", "a=3\n"],
  ["nothing is left to say where a removed line belongs", "a\nc\n", "a\nb\nc\n", "x\ny\nz\n"],
])("it is not taken back where %s", (_, from, to, now) => {
  expect(reversePatch(from, to, now)).toBeUndefined();
});
