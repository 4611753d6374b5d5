import { Problem } from "../common/diagnostic.js";
import { unitName } from "../formats/quadlet/names.js";
import { unitNamed } from "../host/probes/units.js";
import type { Module } from "./module.js";

interface Args {
  readonly name?: string;
  readonly state?: "started" | "stopped" | "restarted" | "reloaded";
  readonly enabled?: boolean;
  readonly masked?: boolean;
  readonly daemon_reload?: boolean;
}

export const systemd: Module<Args> = {
  names: ["systemd", "systemd_service", "service"],
  collection: "ansible.builtin",
  needs: ({ name }) => (name === undefined ? [] : [unitNamed(unitName(name))]),
  *plan({ name, state, enabled, masked, daemon_reload }, host) {
    const aboutUnit = [state, enabled, masked].some((each) => each !== undefined);
    if (aboutUnit && name === undefined)
      throw new Problem("arguments", "state, enabled and masked need the name of a unit");
    if (daemon_reload) yield { want: "daemon-reload" };
    if (name === undefined) return {};
    const unit = unitName(name);
    const { age: _, ...status } = host.see(unitNamed(unit));
    if (masked === false) yield { want: "unmasked", unit };
    if (enabled !== undefined) yield { want: enabled ? "enabled" : "disabled", unit };
    if (state !== undefined) yield { want: state, unit };
    if (masked === true) yield { want: "masked", unit };
    return {
      result: {
        name,
        status,
        ...(state && { state: state === "stopped" ? state : "started" }),
        ...(enabled !== undefined && { enabled }),
      },
    };
  },
};
