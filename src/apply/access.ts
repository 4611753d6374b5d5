import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import type { HostRun } from "./host-run.js";

// The run's own connection survives a broken sshd, sudoers or firewall. Only a new one shows that the next run can get in.

const ATTEMPTS = 3;
/** A login that began longer ago than this does not show how things are now. */
const RECENT_MS = 2000;

async function signIn(host: HostRun): Promise<void> {
  const shell = await host.connect();
  await shell.run("run a command", { script: sh`:`, seconds: 30 }).finally(() => shell.close());
}

/** Signs in while the run waits for something else. That counts as proof if it succeeds, and if no change comes after it. */
export function tryAccess(host: HostRun): void {
  if (!host.state.transaction || host.log.changes.length === 0 || host.unplayed.length > 0) return;
  const works = signIn(host).then(
    () => true,
    () => false,
  );
  host.update({ access: { works, began: performance.now(), delegatedChanges: host.shared.changeCount } });
}

export async function proveAccess(host: HostRun): Promise<void> {
  host.log.doing("connecting again");
  const { access } = host.state;
  const counts = access?.delegatedChanges === host.shared.changeCount && performance.now() - access.began < RECENT_MS;
  if (counts && (await access.works)) return;
  for (let attempt = 1; ; attempt++) {
    try {
      return await signIn(host);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (attempt === ATTEMPTS || error.code === "become-password") {
        throw new Problem("locked-out", `a new connection fails after this run's changes: ${error.message}`, {
          output: error.details.output,
        });
      }
      // sshd may be in the middle of a restart.
      await sleep(1000);
    }
  }
}
