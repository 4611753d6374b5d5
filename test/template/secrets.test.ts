import fc from "fast-check";
import { expect, test } from "vitest";
import { formatEnvFile } from "../../src/formats/env-file.js";
import { quote } from "../../src/formats/shell.js";
import { literal } from "../../src/formats/sql.js";
import { formatUnit } from "../../src/formats/unit-data.js";
import { quoteUnitWord } from "../../src/formats/unit-file.js";
import { Secrets } from "../../src/template/secrets.js";

const ENCODERS = [
  (text) => text,
  (text) => formatEnvFile({ KEY: text }, "systemd"),
  (text) => formatUnit({ Container: { Environment: { KEY: text } } }),
  (text) => formatUnit({ Service: { Environment: { KEY: text } } }),
  (text) => quoteUnitWord(text, true),
  (text) => JSON.stringify(text).replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`),
  quote,
  literal,
];
const awkward = fc.string({ unit: fc.constantFrom(..."$%\"'`\\<>& \t.*(é😀x"), minLength: 1, maxLength: 6 });

test("a secret stays masked, and is still found, after any two encoders", () => {
  const encoder = fc.constantFrom(...ENCODERS);
  fc.assert(
    fc.property(awkward, awkward, encoder, encoder, (inside, end, first, second) => {
      const [secrets, secret] = [new Secrets(), `Tr0ub4dor${inside}staple${end}`];
      secrets.add(secret);
      const text = second(first(secret));
      expect(secrets.mask(text)).not.toMatch(/Tr0ub|staple/);
      expect([secrets.surelyIn(text), secrets.within([text]).includes(secret)]).toEqual([true, true]);
    }),
    { numRuns: 3000 },
  );
});

test("text that only resembles a secret is left alone", () => {
  const secrets = new Secrets();
  secrets.add("Tr0ub4dor$horse");
  expect(secrets.mask('Tr0ub4dorhorse Tr0ub4dor%horse "Tr0ub4dor$$horse"')).toBe(
    'Tr0ub4dorhorse Tr0ub4dor%horse "********"',
  );
});
