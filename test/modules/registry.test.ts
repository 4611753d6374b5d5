import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { checkKinds } from "../../src/modules/checks/index.js";
import { modules } from "../../src/modules/index.js";

const schemas = (folder) =>
  readdirSync(join(packageRoot, "schemas", folder)).map((name) => `${folder}/${name.replace(".json", "")}`);

test("each module has a schema and a test on a real host", () => {
  expect([...modules.keys()].sort()).toEqual(schemas("modules").sort());
  expect([...checkKinds.keys()].sort()).toEqual(schemas("checks").sort());
  const untested = [...modules.keys()].filter(
    (name) => !existsSync(join(packageRoot, "test", `${name.replace("_", "-")}.host.test.ts`)),
  );
  expect(untested).toEqual([]);
});
