import { join } from "node:path";
import { afterAll } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { Sandbox } from "../../src/sandbox/sandbox.js";
import { DEBIAN_RECIPE, ensureVmBuild } from "../../src/sandbox/vm/images.js";
import { Host } from "../support/host.js";
import { tsdeploy } from "../support/project.js";

/** The path of one of the disks that stand in for a user's own. */
export async function testImage(name) {
  const recipe = [join(packageRoot, "test/vm/build-images.sh"), ...DEBIAN_RECIPE];
  return join(await ensureVmBuild(recipe, (text) => console.log(`sandbox: ${text}`)), `${name}.qcow2`);
}

/** Gives this file a sandbox of its own, and boots a virtual machine in it as a user would. Call it at the top level. */
export async function vm(name, { args = [name], cwd = undefined } = {}) {
  process.env.TSDEPLOY_SANDBOX = `vm-${name}-${process.pid}`;
  const sandbox = new Sandbox(undefined, true);
  afterAll(() => sandbox.down());
  const { status, output } = await tsdeploy(["sandbox", "up", "--vm", ...args], { cwd });
  if (status !== 0) {
    await sandbox.down();
    throw new Error(output);
  }
  return Object.assign(new Host(name), { options: ["ConnectTimeout=60"], patience: 600 });
}

/** Cuts a host's power, and boots it again. */
export async function powerCycle(host) {
  await host.sandbox.powerOff(host.name);
  await host.sandbox.up([{ name: host.name }]);
}
