import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import { type Generation, storedState } from "../host/generations.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

// What `history`, `status` and `logs` share. They read the hosts' stored state, and need no tasks.

export function onEachHost(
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
export function readable(stored: readonly (Generation | Problem)[], host: HostRun): Generation[] {
  for (const { code, message, details } of stored.filter((each) => each instanceof Problem))
    host.log.warn(code, message, details);
  const generations = stored.filter((each): each is Generation => !(each instanceof Problem));
  host.run.secrets.add(generations.flatMap(({ secrets }) => secrets));
  return generations;
}

/** The newest generation of every stack: root's, if we can be root, and the login's own. */
export async function latestGenerations(host: HostRun): Promise<Generation[]> {
  const users = new Set([(await host.shell()).user, host.input().login.user]);
  const states = await host.read((view) => view.seeAll([...users].map((user) => storedState("latest", user))));
  for (const { unfinished } of states)
    if (unfinished !== undefined)
      host.log.warn("unfinished", `the run by ${unfinished} is under way or was interrupted`);
  return readable(
    states.flatMap(({ stacks }) => stacks.flatMap(({ generations }) => generations)),
    host,
  );
}
