import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { UnitFile } from "../../src/formats/unit-file.js";
import { imported } from "../support/compose.js";
import { compare } from "./compare.js";

const cases = join(packageRoot, "test/compose/cases");

// Each resolved.json is the output of the real Compose, which `node test/compose/conformance.js record` writes.
test.each(readdirSync(cases))("the role for %s agrees with Compose, field by field", async (name) => {
  const { rendered } = await imported(undefined, {}, [join(cases, name)]);
  const resolved = JSON.parse(readFileSync(join(cases, name, "resolved.json"), "utf8"));
  const folder = `/project/cases/${name}`;
  const rows = compare({ resolved, rendered: rendered().folder, role: "app", folder, home: "/home/user", UnitFile });
  expect(rows.filter((row) => row.compose !== row.role)).toEqual([]);
  expect(rows.length).toBeGreaterThan(30);
});
