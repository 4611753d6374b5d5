import fc from "fast-check";
import { expect, test } from "vitest";
import { editIni } from "../../src/formats/ini-edit.js";

const word = fc.constantFrom("a", "b", "a.b", "(c");
const line = fc.oneof(
  word.map((name) => `[${name}]`),
  fc
    .tuple(fc.constantFrom("", "#", "; ", "  "), word, fc.constantFrom("=", " = "), word)
    .map((parts) => parts.join("")),
  fc.constantFrom("", "# a note"),
);
const edits = fc.record({
  section: fc.option(word, { nil: undefined }),
  option: word,
  values: fc.array(word, { minLength: 1, maxLength: 3 }),
  absent: fc.boolean(),
  exclusive: fc.boolean(),
  separator: fc.constantFrom("=", " = "),
  ignoreSpaces: fc.boolean(),
  revives: fc.boolean(),
});

test("a second edit changes nothing, and no line of another option is lost", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(line, fc.constantFrom("\n", "\r\n"))), edits, (lines, edit) => {
      const text = lines.flat().join("");
      const once = editIni(text, edit);
      expect(editIni(once, edit)).toBe(once);
      const others = (each) =>
        each.split("\n").filter((row) => row.includes("=") && /[\w.(]+/.exec(row)[0] !== edit.option);
      expect(others(once)).toEqual(others(text));
    }),
  );
});
