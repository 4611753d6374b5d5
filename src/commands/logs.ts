import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";
import type { RunOptions } from "../fleet/fleet.js";
import { bareName, homeOf } from "../formats/quadlet/names.js";
import { storedState } from "../host/generations.js";
import { readLog } from "../host/unit-logs.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { matchUnit, serviceNamed } from "./find-unit.js";
import { latestGenerations, onEachHost } from "./stored-state.js";

const FOLLOW_MS = 500;

export interface LogOptions extends RunOptions {
  readonly lines?: number;
  /** Goes on until the signal. Lines then come only as events. */
  readonly follow?: boolean;
}

/** A unit's journal on each host. */
export function logs(project: Project, name: string, options: LogOptions): Promise<Report> {
  const unit = serviceNamed(name);
  const { lines = 50, follow, signal } = options;
  // A host that is being followed never gives up its fork.
  return onEachHost(
    project,
    follow ? { ...options, forks: Number.POSITIVE_INFINITY } : options,
    async (host, fleet) => {
      // A managed service of that name may be a user's.
      const managed = (await latestGenerations(host)).flatMap(({ services }) => services.map((each) => each.unit));
      // The journal goes back a long way, so the secrets of every generation are masked.
      await host.read((view) => {
        const all = view.see(storedState("latest")).stacks.map(({ id }) => storedState(id));
        for (const each of view.seeAll(all).flatMap(({ stacks }) => stacks[0]?.generations ?? []))
          if (!(each instanceof Problem)) host.run.secrets.hide([...each.secrets]);
      });
      const key =
        homeOf(name) === "" && !managed.includes(unit)
          ? (managed.find((each) => bareName(each) === unit) ?? unit)
          : (matchUnit(name, managed) ?? unit);
      const kept: string[] = [];
      let cursor: string | undefined;
      for (let first = true; first || (follow && !signal?.aborted); first = false) {
        if (!first) await sleep(FOLLOW_MS);
        const page = await readLog(await host.shell(), key, first ? lines : undefined, cursor);
        cursor = page.cursor ?? cursor;
        for (const line of page.lines.map(host.run.secrets.mask)) {
          if (!follow) kept.push(line);
          fleet.settings.onEvent({ type: "log", host: host.info.name, line });
        }
        if (first && page.cursor === undefined) host.log.warn("no-log", `the journal has nothing for ${unit}`);
      }
      host.log.note({ log: kept });
    },
  );
}
