import { setTimeout as sleep } from "node:timers/promises";
import type { HostRun } from "../apply/host-run.js";
import { faultOf } from "../apply/settle.js";
import { Problem } from "../common/diagnostic.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import { bareName, homeOf, unitName } from "../formats/quadlet/names.js";
import { type Generation, stackId, storedState } from "../host/generations.js";
import { isRunning, unitNamed } from "../host/probes/units.js";
import { readLog } from "../host/unit-logs.js";
import { stackOf } from "../plan/resources/stack-state.js";
import { isSkipped } from "../plan/services/operations.js";
import type { Project } from "../project/model.js";
import type { Report, ReportedService } from "../report/report.js";

const FOLLOW_MS = 500;

function inspect(
  project: Project,
  options: RunOptions,
  look: (host: HostRun, fleet: Fleet) => Promise<void>,
): Promise<Report> {
  return Fleet.command(new Validation(project, options, { connectOnly: true }), options, (fleet) =>
    fleet.each(fleet.names, async (host) => {
      await look(host, fleet);
      fleet.end(host);
    }),
  );
}

/** The generations that can be read. Each other one is a warning. */
function readable(stored: readonly (Generation | Problem)[], host: HostRun): Generation[] {
  for (const { code, message, details } of stored.filter((each) => each instanceof Problem))
    host.log.warn(code, message, details);
  const generations = stored.filter((each): each is Generation => !(each instanceof Problem));
  host.run.secrets.add(generations.flatMap(({ secrets }) => secrets));
  return generations;
}

/** Lists the stack's generations on each host. */
export function history(project: Project, options: RunOptions): Promise<Report> {
  return inspect(project, options, async (host) => {
    const { value: state } = await host.observe(({ view }) =>
      view.see(storedState(stackId(stackOf(host.run, host.host)))),
    );
    const generations = readable(state.stacks[0]?.generations ?? [], host);
    host.log.extra.generation = generations.at(-1)?.number;
    host.log.extra.generations = generations.map(({ number, stack, time, who, commit, restores, changes, edited }) => ({
      ...{ number, stack, time, who, commit, restores, changes },
      edited: edited.map(({ path, sha256 }) => ({ path, copy: `${state.folder}/objects/${sha256}` })),
    }));
  });
}

/** The newest generation of every stack: root's, if we can be root, and the login's own. */
async function latestGenerations(host: HostRun): Promise<Generation[]> {
  const shell = await host.shell();
  const queries = [...new Set([shell.user, host.login])].map((user) => storedState("latest", user));
  const { value: states } = await host.observe(({ view }) => {
    view.ask(queries);
    return queries.map((query) => view.see(query));
  });
  for (const { unfinished } of states)
    if (unfinished !== undefined)
      host.log.warn("unfinished", `the run by ${unfinished} is under way or was interrupted`);
  return readable(
    states.flatMap(({ stacks }) => stacks.flatMap(({ generations }) => generations)),
    host,
  );
}

/** The managed services of every stack on each host. A host fails if one that should run does not. */
export function status(project: Project, options: RunOptions): Promise<Report> {
  return inspect(project, options, async (host) => {
    const managed = (await latestGenerations(host)).flatMap(({ stack, number, services }) =>
      services.map((service) => ({ ...service, stack, number })),
    );
    const { value: services } = await host.observe(({ view }) => {
      view.ask(managed.map(({ unit }) => unitNamed(unit)));
      return managed.map(({ unit, running, stack, number }): ReportedService => {
        const state = view.see(unitNamed(unit));
        const ok = running
          ? faultOf(state, state) === undefined || isSkipped(unit, { view })
          : state.ActiveState !== "failed";
        const seconds =
          isRunning(state) && state.ActiveState === "active" ? Math.max(0, Math.round(state.age)) : undefined;
        return {
          unit: bareName(unit),
          home: homeOf(unit) || undefined,
          stack,
          generation: number,
          state: state.ActiveState,
          detail: state.SubState,
          restarts: Number(state.NRestarts),
          seconds,
          ok,
        };
      });
    });
    host.log.extra.services = services;
    const down = services.filter(({ ok }) => !ok).map(({ unit }) => unit);
    if (down.length > 0) throw new Problem("service-down", `not running: ${down.join(", ")}`);
  });
}

export interface LogOptions extends RunOptions {
  readonly lines?: number;
  /** Goes on until the signal. Lines then come only as events. */
  readonly follow?: boolean;
}

/** A unit's journal on each host. */
export function logs(project: Project, name: string, options: LogOptions): Promise<Report> {
  const unit = unitName(name);
  const { lines = 50, follow, signal } = options;
  // A host that is being followed never gives up its fork.
  return inspect(project, follow ? { ...options, forks: Number.POSITIVE_INFINITY } : options, async (host, fleet) => {
    // A managed service of that name may be a user's.
    const managed = (await latestGenerations(host)).flatMap(({ services }) => services.map((each) => each.unit));
    // The journal goes back further than the newest generation's secrets.
    await host.observe(({ view }) => {
      const all = view.see(storedState("latest")).stacks.map(({ id }) => storedState(id));
      view.ask(all);
      for (const each of all.flatMap((query) => view.see(query).stacks[0]?.generations ?? []))
        if (!(each instanceof Problem)) host.run.secrets.hide([...each.secrets]);
    });
    const key = managed.includes(unit) ? unit : (managed.find((each) => bareName(each) === unit) ?? unit);
    const kept: string[] = [];
    let cursor: string | undefined;
    for (let first = true; first || (follow && !signal?.aborted); first = false) {
      if (!first) await sleep(FOLLOW_MS);
      const page = await readLog(await host.shell(), key, first ? lines : undefined, cursor);
      cursor = page.cursor ?? cursor;
      for (const line of page.lines.map(host.run.secrets.mask)) {
        if (!follow) kept.push(line);
        fleet.settings.onEvent({ type: "log", host: host.host.name, line });
      }
      if (first && page.cursor === undefined) host.log.warn("no-log", `the journal has nothing for ${unit}`);
    }
    host.log.extra.log = kept;
  });
}
