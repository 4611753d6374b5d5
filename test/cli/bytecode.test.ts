import { cpSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { exec, scratch, TestProject } from "../support/project.js";

/** A copy of the built package, whose bytecode a test may spoil. */
function installed() {
  const root = scratch();
  for (const name of ["bin", "dist/bundle", "package.json"])
    cpSync(join(packageRoot, name), join(root, name), {
      recursive: true,
      filter: (path) => !/\.cache\.\d+$/.test(path),
    });
  for (const name of ["node_modules", "roles", "schemas"]) symlinkSync(join(packageRoot, name), join(root, name));
  const folder = join(root, "dist/bundle");
  const caches = () => readdirSync(folder).filter((name) => name.startsWith("cli.cjs."));
  const run = (...args) => exec(process.execPath, [join(root, "bin/tsdeploy.js"), ...args]);
  return { bundle: join(folder, "cli.cjs"), cache: join(folder, caches()[0]), caches, run };
}

const SECRET = "sesame-4f9c2e71";
const project = () => new TestProject().tasks([{ copy: { dest: "/srv/a", content: `${SECRET} {{given}}` } }]);
const validating = () => ["validate", project().inventory, "-e", `given=${SECRET}`];

test.each([
  ["missing", (cache) => rmSync(cache)],
  ["from another version of Node", (cache) => writeFileSync(cache, readFileSync(cache).fill(0, 4, 8))],
])("bytecode that is %s is made anew, with nothing of the run in it", async (_, spoil) => {
  const { bundle, cache, caches, run } = installed();
  const version = readFileSync(cache).subarray(0, 8);
  spoil(cache);
  const umask = process.umask(0o077);
  const running = run(...validating());
  process.umask(umask);
  expect(await running).toMatchObject({ status: 0, stderr: "" });
  expect([caches().length, readFileSync(cache).subarray(0, 8), statSync(cache).mode]).toEqual([
    1,
    version,
    statSync(bundle).mode,
  ]);
  expect(readFileSync(cache).includes(SECRET)).toBe(false);
});

test("a run that cannot save its bytecode succeeds, and says nothing of it", async () => {
  const { bundle, run } = installed();
  // Even root cannot write into a folder that is not there.
  writeFileSync(bundle, `${readFileSync(bundle, "latin1").slice(0, -16)}missing/folder00`, "latin1");
  expect(await run(...validating())).toMatchObject({ status: 0, stderr: "" });
});

test("a bundle does not run with the bytecode of another that has the same length", async () => {
  const { bundle, run } = installed();
  expect((await run("validate", "--help")).stdout).toContain("Usage:");
  const other = readFileSync(bundle, "latin1").replaceAll("Usage:", "Syntax").slice(0, -16) + "0".repeat(16);
  writeFileSync(bundle, other, "latin1");
  expect((await run("validate", "--help")).stdout).toMatch(/^Syntax/);
});
