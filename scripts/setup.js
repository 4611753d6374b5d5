// What `npm test` and `npm run demo` need, from a bare clone. It uses nothing from node_modules.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a program in the checkout, and leaves with its status if it fails. */
export function run(program, args, env = {}) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: "inherit", env: { ...process.env, ...env } });
  if (error) console.error(`cannot run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * Installs and builds. `programs` gives the Debian package of each further program that is needed. The result is the
 * reason why sandbox hosts cannot boot here, if there is one.
 */
export async function setUp(programs = {}) {
  const changed = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changed("node_modules/.package-lock.json") < changed("package-lock.json")) {
    console.log("Installing npm packages: npm ci");
    run("npm", ["ci", "--ignore-scripts", "--include=dev"]);
  }
  run(process.execPath, ["scripts/build.js"]);

  const { missingPackages, obstacle } = await import("../dist/sandbox/machine.js");
  const missing = missingPackages(programs);
  if (obstacle() || missing.length === 0) return obstacle();
  if (!existsSync("/usr/bin/apt-get"))
    return `sandbox hosts need these, and there is no apt-get: ${missing.join(", ")}`;
  console.log(`Installing system packages: ${missing.join(", ")}`);
  // One unreachable source makes this fail, though the others are enough.
  spawnSync("apt-get", ["update", "-qq"], { stdio: "inherit" });
  run("apt-get", ["install", "-qq", "--yes", "--no-install-recommends", ...missing], {
    DEBIAN_FRONTEND: "noninteractive",
  });
  return undefined;
}
