import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findProgram } from "../../src/sandbox/machine.js";
import { exec, scratch, tsdeploy } from "../support/project.js";

// What can go wrong with `sandbox up --vm`, with the real QEMU. The tests in test/vm boot whole systems.

const folder = scratch();
const env = {
  XDG_STATE_HOME: folder,
  TSDEPLOY_SANDBOX: `vm-errors-${process.pid}`,
  TSDEPLOY_SANDBOX_BOOT_SECONDS: "8",
};
const sandbox = (args, more = {}) => tsdeploy(["sandbox", ...args], { cwd: folder, env: { ...env, ...more } });
const left = () => existsSync(join(folder, "tsdeploy/sandbox", env.TSDEPLOY_SANDBOX));

test.each([
  ["none.qcow2", "none.qcow2 does not exist"],
  ["text.qcow2", "text.qcow2 is not a qcow2 image"],
])("the image %s is refused, and no sandbox is left", async (image, message) => {
  writeFileSync(join(folder, "text.qcow2"), "not a disk\n");
  expect(await sandbox(["up", "--vm", "--image", image])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
  expect(left()).toBe(false);
});

test("without QEMU, the error says what to install", async () => {
  mkdirSync(join(folder, "bin"));
  for (const program of ["ssh", "ssh-keyscan"]) symlinkSync(findProgram(program), join(folder, "bin", program));
  const { stderr } = await sandbox(["up", "--vm"], { PATH: join(folder, "bin") });
  expect(stderr).toMatch(/not installed: qemu-system-\w+, qemu-img\n.*brew install qemu/);
});

test("a host that never answers gets its console's last lines, and down ends its processes", async () => {
  await exec("qemu-img", ["create", "-f", "qcow2", join(folder, "blank, new.qcow2"), "1M"]);
  const { stderr } = await sandbox(["up", "--vm", "--image", "blank, new.qcow2", "mute"]);
  expect(stderr).toMatch(/the sandbox host mute did not start sshd[\s\S]*SeaBIOS/);
  const pids = (
    await exec("sh", ["-c", "cat tsdeploy/sandbox/*/switch.pid; echo; cat tsdeploy/sandbox/*/hosts/*/qemu.pid"], {
      cwd: folder,
    })
  ).stdout.match(/^\d+/gm);
  const alive = async () =>
    (await exec("ps", ["-o", "stat=", "-p", pids.join()])).stdout.match(/^[^Z\n]/gm)?.length ?? 0;
  expect(await alive()).toBe(2);
  expect((await sandbox(["down"])).stdout).toBe("removed mute\n");
  expect([await alive(), left()]).toEqual([0, false]);
});
