const { spawnSync } = require("node:child_process");
const { accessSync, constants } = require("node:fs");
const { join } = require("node:path");

// With install scripts turned off, a copy from git comes unbuilt.
const root = join(__dirname, "..");
try {
  accessSync(root, constants.W_OK);
} catch {
  console.error(`error: ${root} is not built yet; run tsdeploy --version once as the user who installed it`);
  process.exit(1);
}
console.error("building tsdeploy; this happens once");
const { status } = spawnSync(process.execPath, [join(root, "scripts/build.js")], { stdio: ["ignore", 2, 2] });
if (status !== 0) process.exit(1);
