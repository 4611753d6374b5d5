import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { demoScenes } from "./demo-scenes.js";
import { root, run, setUp } from "./setup.js";
import { terminalSvg } from "./terminal-svg.js";

const [vm, picture] = ["--vm", "--picture"].map((flag) => process.argv.includes(flag));
const obstacle = await setUp();
if (obstacle && !vm) {
  console.error(
    `The demo cannot run: ${obstacle}. With QEMU installed, it can use a virtual machine: npm run demo -- --vm`,
  );
  process.exit(1);
}

// The demo has a sandbox of its own, so that it can start afresh and never touches a host that you are rehearsing on.
process.env.TSDEPLOY_SANDBOX = "demo";
if (picture || (process.stdout.isTTY && !process.env.NO_COLOR)) process.env.FORCE_COLOR = "1";
const sandbox = (...args) => run(process.execPath, ["bin/tsdeploy.js", "sandbox", ...args]);
sandbox("down");
sandbox("up", ...(vm ? ["--vm"] : []), "web1");

try {
  const pictured = await demoScenes(console.log);
  if (picture) writeFileSync(join(root, "docs/demo.svg"), terminalSvg(pictured));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
console.log("\nThe host stays up. To remove it: TSDEPLOY_SANDBOX=demo npx tsdeploy sandbox down");
