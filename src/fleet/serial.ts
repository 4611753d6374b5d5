import type { Coordinator } from "../apply/converge.js";
import type { HostRun } from "../apply/host-run.js";
import { Diagnostics } from "../common/diagnostic.js";
import type { Fleet } from "./fleet.js";
import { batchesOf, rolloutOf, stops } from "./rollout.js";

/** Works on hosts in the batches of the first play with `serial` that has any of them. After a batch that fails, the rest are skipped. */
export async function inSeries(
  fleet: Fleet,
  names: readonly string[],
  work: (host: HostRun, others: Coordinator) => Promise<void>,
): Promise<void> {
  const { run, settings } = fleet;
  const play = run.project.plays.find(
    (each) =>
      each.serial.length > 0 && !settings.dryRun && run.selection.hostsOf(each).some((name) => names.includes(name)),
  );
  const rollout = play ? rolloutOf(play, run, new Diagnostics()) : { sizes: [], anyErrorsFatal: false };
  let stopped = false;
  for (const batch of batchesOf(names, rollout)) {
    await fleet.each(batch, async (host, others) => {
      if (stopped) host.log.endAs("skipped");
      else await work(host, others);
      fleet.end(host);
    });
    const failed = batch.map(fleet.host).filter(({ state, log }) => state.stack && log.failure);
    stopped ||= stops(rollout, batch.length, failed.length, 0);
  }
}
