import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { checkKinds } from "../../src/modules/checks/index.js";
import { modules } from "../../src/modules/index.js";

const schemas = (folder) =>
  readdirSync(join(packageRoot, "schemas", folder)).map((name) => `${folder}/${name.replace(".json", "")}`);

test("each module has a schema", () => {
  expect([...modules.keys()].sort()).toEqual(schemas("modules").sort());
  expect([...checkKinds.keys()].sort()).toEqual(schemas("checks").sort());
});

test("each module has a test on a real host", () => {
  const files = readdirSync(join(packageRoot, "src/modules"), { recursive: true })
    .filter((path) => /^(?!support|checks)\w+\/[\w-]+\.ts$/.test(path))
    .map((path) => path.replace(".ts", ""));
  const tests = (file) => [`modules/${file}.host.test.ts`, `vm/${file.split("/")[1]}.vm.test.ts`];
  expect(files.length).toBeGreaterThan(40);
  expect(files.filter((file) => !tests(file).some((path) => existsSync(join(packageRoot, "test", path))))).toEqual([]);
});
