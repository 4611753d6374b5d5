import fc from "fast-check";
import { expect, test } from "vitest";
import { Problem } from "../../src/common/diagnostic.js";
import { UNKNOWN } from "../../src/common/value.js";
import { holds, thrown } from "../support/scope.js";

const vars = {
  y: "a",
  n: 3,
  xs: [1, 2],
  map: { k: "v" },
  r: { changed: true, failed: false, rc: 0 },
  flag: "no",
  nothing: null,
  u: UNKNOWN,
};

test.each([
  ['y is defined and y in ["a", "b"]', true],
  ["x is defined and x > 1", false],
  ["x is not defined or x.deep", true],
  ["r.changed and r is succeeded and r is not skipped", true],
  ["xs | length > 0", true],
  ["not xs | length == 2", false],
  ["x | default(5) | int + n * 2 == 11", true],
  ["'k' in map and 'z' not in map and map['k'] == 'v'", true],
  ["xs.0 == 1 and xs[-1] == 2", true],
  ["y ~ n == 'a3'", true],
  ["flag | bool", false],
  ["nothing is none", true],
  ["(1 if n > 5 else 2) == 2", true],
  ["y is match('a|b') and 'xa' is not match('a') and 'xa' is search('a')", true],
  ["n == '3'", false],
  ["True and n in (3, 4)", true],
  ["u and false", false],
  ["u or true", true],
  ["false and u", false],
  ["u.changed", UNKNOWN],
  ["not u", UNKNOWN],
  ["u == 1 and guarded.name", UNKNOWN],
])("%s", (text, expected) => {
  expect(holds(text, vars)).toEqual(expected);
});

test.each([
  ["y = 'a'", "=", "compare with =="],
  ["xs | lenght > 0", "lenght", 'did you mean "length"?'],
  ["y is defnied", "defnied", 'did you mean "defined"?'],
  ["y.startwith('a')", "startwith", 'did you mean "startswith"?'],
  ["y.constructor('a')", "constructor", expect.stringContaining("choose from")],
  ["lookup('pipe', 'id')", "lookup('pipe', 'id')", expect.stringContaining("delegate_to")],
  ["r.chnaged", "r.chnaged", 'did you mean "changed"?'],
  ["flag", "flag", expect.stringContaining("| bool")],
])("%s is refused at %s", (text, at, hint) => {
  expect(thrown(() => holds(text, vars))).toMatchObject({ at, hint });
});

test("and, or and not bind as they do in JavaScript", () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { depthSize: "small" },
      fc.boolean().map((value) => ({ text: String(value), value, level: 3 })),
      tie("tree").map((inner) => ({ text: `not ${wrap(inner, 2)}`, value: !inner.value, level: 2 })),
      fc
        .tuple(tie("tree"), tie("tree"))
        .map(([a, b]) => ({ text: `${wrap(a, 1)} and ${wrap(b, 1)}`, value: a.value && b.value, level: 1 })),
      fc
        .tuple(tie("tree"), tie("tree"))
        .map(([a, b]) => ({ text: `${a.text} or ${b.text}`, value: a.value || b.value, level: 0 })),
    ),
  }));
  const wrap = ({ text, level }, needed) => (level < needed ? `(${text})` : text);
  fc.assert(fc.property(tree, ({ text, value }) => holds(text) === value));
});

test("any run of tokens gives an answer or a diagnostic", () => {
  const token = fc.constantFrom(
    ...Object.keys(vars),
    ..."()[].,|+-*/%~<'\"1",
    "and",
    "not",
    "in",
    "is",
    "if",
    "else",
    "==",
    "length",
    "defined",
    "constructor",
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 7 }), (tokens) => {
      try {
        expect([true, false, UNKNOWN]).toContainEqual(holds(tokens.join(" "), vars));
      } catch (error) {
        expect(error).toBeInstanceOf(Problem);
      }
    }),
    { numRuns: 3000 },
  );
});
