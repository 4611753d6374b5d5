import { ensureImage } from "../../src/sandbox/image.js";
import { Sandbox } from "../../src/sandbox/sandbox.js";

/** The tests have a sandbox of their own, so a developer's hosts are left alone. */
export default async function setup() {
  process.env.TSDEPLOY_SANDBOX = `test-${process.pid}`;
  await ensureImage((text) => console.log(`sandbox: ${text}`));
  return async () => {
    await new Sandbox().down();
  };
}
