import { Problem } from "../../common/diagnostic.js";
import { UNKNOWN } from "../../common/value.js";
import { foldersOf, unitKey, unitName } from "../../formats/quadlet/names.js";
import { pathAt } from "../../host/probes/paths.js";
import { unitNamed } from "../../host/probes/units.js";
import type { Module } from "../module.js";
import {
  ensureManager,
  ensureOnline,
  managerHome,
  managerUser,
  type Scoped,
  startManagerAtBoot,
} from "../support/rootless.js";

interface Args extends Scoped {
  readonly name?: string;
  readonly state?: "started" | "stopped" | "restarted" | "reloaded";
  readonly enabled?: boolean;
  readonly masked?: boolean;
  readonly daemon_reload?: boolean;
  readonly force?: boolean;
}

export const systemd: Module<Args> = {
  names: ["systemd", "systemd_service", "service"],
  collection: "ansible.builtin",
  needs: ({ name, user, scope }) =>
    name === undefined || user !== undefined || scope === "user" ? [] : [unitNamed(unitName(name))],
  touches: ({ state = "started", masked, user, scope }) =>
    state === "started" && masked === undefined && user === undefined && scope !== "user" ? [] : undefined,
  firstBoot(args, image, task) {
    const { name, state, enabled, masked } = args;
    if (state === "stopped" && enabled !== false && !masked) image.leave("it can be stopped only once it runs");
    const user = managerUser(args, task);
    if (user !== undefined) startManagerAtBoot(user, false, image);
    if (name !== undefined)
      image.setUnit(unitKey(managerHome(args, task), unitName(name)), {
        enabled,
        masked,
        started: state && state !== "stopped",
      });
    return { status: UNKNOWN };
  },
  *plan(args, host) {
    const { name, state, enabled, masked, daemon_reload, force } = args;
    const aboutUnit = [state, enabled, masked].some((each) => each !== undefined);
    if (aboutUnit && name === undefined)
      throw new Problem("arguments", "state, enabled and masked need the name of a unit");
    const home = managerHome(args, host);
    const unit = name === undefined ? undefined : unitKey(home, unitName(name));
    host.ask(...(unit === undefined ? [] : [unitNamed(unit)]));
    const hasQuadlets = home !== "" && host.see(pathAt(foldersOf(home).quadlet)) !== null;
    yield* ensureManager(args, hasQuadlets, host);
    const warning = hasQuadlets && state !== "stopped" ? yield* ensureOnline(host) : undefined;
    if (daemon_reload) yield { want: "daemon-reload", home };
    if (name === undefined || unit === undefined) return { warning };
    const { age: _, ...status } = host.see(unitNamed(unit));
    if (masked === false) yield { want: "unmasked", unit };
    if (enabled !== undefined) yield { want: enabled ? "enabled" : "disabled", unit, force };
    if (state !== undefined) yield { want: state, unit };
    if (masked === true) yield { want: "masked", unit, force };
    return {
      warning,
      result: {
        name,
        status,
        ...(state && { state: state === "stopped" ? state : "started" }),
        ...(enabled !== undefined && { enabled }),
      },
    };
  },
};
