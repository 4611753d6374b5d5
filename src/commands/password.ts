import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import { checkPasswordName, passwordNamed, passwordNames } from "../host/passwords.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";

/** Reads a generated password. Hosts without it are skipped, and fail if no host has it. */
export function password(project: Project, name: string, options: RunOptions): Promise<Report> {
  checkPasswordName(name);
  return Fleet.command(
    new Validation(project, options, { connectOnly: true, everyHost: true }),
    options,
    async (fleet) => {
      const [found, names] = [new Set<string>(), new Set<string>()];
      await fleet.each(fleet.names, async (host) => {
        const users = [...new Set([(await host.shell()).user, host.input().login.user])];
        const [values, others] = await host.read((view) => {
          view.ask(users.map((user) => passwordNames("", user)));
          return [
            view.seeAll(users.map((user) => passwordNamed(name, user))),
            view.seeAll(users.map((user) => passwordNames("", user))),
          ] as const;
        });
        for (const other of others.flat()) names.add(other);
        const value = values.find((each) => typeof each === "string");
        if (value === undefined) return;
        found.add(host.info.name);
        host.log.note({ password: value });
      });
      await fleet.each(fleet.survivors(fleet.names), async (host) => {
        if (found.size === 0) {
          const hint =
            suggest(name, [...names]) ??
            (names.size > 0 ? `there are ${[...names].sort().join(", ")}` : "an apply generates it");
          throw new Problem("no-password", `there is no generated password "${name}"`, { hint });
        }
        if (!found.has(host.info.name)) host.log.endAs("skipped");
        fleet.end(host);
      });
    },
  );
}
