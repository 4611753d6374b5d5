import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Problem } from "../../../src/common/diagnostic.js";
import { toJson } from "../../../src/common/value.js";
import { jinja, startingScope } from "../../support/jinja.js";
import { EXPECTED, FOLDER, readCases } from "./suite.js";

const expected = JSON.parse(readFileSync(EXPECTED, "utf8"));
const scope = startingScope(`${FOLDER}site.yml`);

test.each(readCases().map((each) => [each.line, each]))("as in Ansible: %s", (line, { text, isString }) => {
  const run = () => (isString ? toJson(jinja(text, true).evaluate(scope)) : jinja(text).render(scope));
  expect(expected, "run scripts/record-jinja.js").toHaveProperty([line]);
  if (expected[line].fails) expect(run).toThrow(Problem);
  else expect(run()).toEqual(expected[line].value);
});
