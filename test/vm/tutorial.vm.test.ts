import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { debianImage } from "../../src/sandbox/vm/images.js";
import { install, tarball } from "../support/install.js";
import { exec } from "../support/project.js";
import { followTutorial, TUTORIAL } from "../support/tutorial.js";

const home = await install(await tarball());
// To build the image itself, the user would need a range in this machine's /etc/subuid.
copyFileSync(await debianImage((text) => console.log(`sandbox: ${text}`)), join(home, "debian.qcow2"));
const drop = process.getuid() === 0 ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : [];
if (drop.length > 0) await exec("chown", ["-R", "65534:65534", home]);

function shell(script, atHome = false) {
  const env = ["env", "-i", `HOME=${home}`, `PATH=${join(home, "node_modules/.bin")}:${process.env.PATH}`];
  const [program, ...args] = [...drop, ...env, "sh", "-c", script];
  return exec(program, args, { cwd: atHome ? home : join(home, "my-hosts") });
}
afterAll(() => shell(TUTORIAL.at(-1).code, true));

test("a user who is not root follows the tutorial on a virtual machine, and reboots it", async () => {
  const up = await shell("id -u; tsdeploy sandbox up --vm --image debian.qcow2 server1", true);
  expect(up, up.output).toMatchObject({ status: 0, stdout: expect.stringMatching(/^[1-9]/) });
  await followTutorial(shell);
  const boot = "tsdeploy sandbox ssh server1 cat /proc/sys/kernel/random/boot_id";
  const { status, output } = await shell(
    `before=$(${boot}) && tsdeploy sandbox reboot && [ "$before" != "$(${boot})" ] && tsdeploy status inventories/prod.yml --sandbox`,
  );
  expect(status, output).toBe(0);
});
