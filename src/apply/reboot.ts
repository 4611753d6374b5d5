import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";
import { lines, sh } from "../formats/shell.js";
import { takeLock } from "../host/lock.js";
import type { Shell } from "../host/shell.js";
import { bootId } from "../host/state.js";
import type { Change } from "../modules/module.js";
import { Unreachable } from "../transport/transport.js";
import { author } from "./checkout.js";
import type { HostRun } from "./host-run.js";

/** Waits until the host has another boot id than `before`, and takes the run up again. */
export async function resumeAfterReboot(
  host: HostRun,
  before: string,
  { seconds, delay }: NonNullable<Change["reboots"]>,
): Promise<void> {
  host.log.doing("waiting for the reboot");
  await sleep(delay * 1000);
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    await sleep(1000);
    let shell: Shell | undefined;
    let why = "it has not gone down";
    try {
      shell = await host.connect();
      if ((await shell.run("read the boot id", { script: bootId, seconds: 30 })) !== before) {
        await resume(host, shell);
        return;
      }
    } catch (error) {
      if (!(error instanceof Problem) || ["locked", "undone", "host-key", "become-password"].includes(error.code))
        throw error;
      why = error.message;
    }
    shell?.close();
    if (performance.now() > deadline)
      throw new Unreachable("unreachable", `the host is not back ${seconds} s after its reboot: ${why}`);
  }
}

async function resume(host: HostRun, shell: Shell): Promise<void> {
  const { transaction } = host.state;
  await takeLock(shell, author(), transaction?.options.lease ?? 120);
  host.adopt(shell);
  const journal = transaction?.journal;
  // sshd is up before the services that later tasks count on.
  const script = lines(journal?.resume(), sh`timeout 120 systemctl is-system-running --wait > /dev/null || true`);
  const [reply] = await shell.request([{ script, seconds: 180 }]);
  if (reply?.status === 0) return;
  journal?.abandon();
  throw new Problem("undone", "this run was undone while the host rebooted");
}
