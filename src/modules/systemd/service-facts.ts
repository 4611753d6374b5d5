import { UNKNOWN, type ValueMap } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, succeeded } from "../../host/probe.js";
import type { Module } from "../module.js";

/** These states say more than whether a unit is enabled. */
const FAULTS = ["not-found", "masked", "failed"];

const services = defineProbe<ValueMap>({
  name: "the services",
  batch: 1,
  script: () => sh`systemctl list-units --type=service --all --plain --no-legend --full; printf '\0'
    systemctl list-unit-files --type=service --no-legend --full; printf '\0'
    for script in /etc/init.d/*; do [ ! -x "$script" ] || printf '%s\n' "\${script##*/}"; done`,
  parse(reply) {
    const [loaded = [], files = [], scripts = []] = succeeded(reply, "the services")
      .split("\0")
      .map((text) =>
        text
          .split("\n")
          .filter(Boolean)
          .map((line) => line.trim().split(/\s+/)),
      );
    const all = new Map<string, { name: string; state: string; status?: string; source: string }>();
    for (const [name = "", load = "", active = "", sub] of loaded) {
      const status = FAULTS.find((each) => each === load || each === active) ?? active;
      all.set(name, { name, state: sub === "running" ? "running" : "stopped", status, source: "systemd" });
    }
    for (const [name = "", status = ""] of files) {
      const { state = name.includes("@.") ? "unknown" : "inactive", status: had = "" } = all.get(name) ?? {};
      all.set(name, { name, state, status: FAULTS.includes(had) ? had : status, source: "systemd" });
    }
    for (const [name = ""] of scripts) {
      const active = loaded.some(([unit, , state]) => unit === `${name}.service` && state === "active");
      all.set(name, { name, state: active ? "running" : "stopped", source: "sysv" });
    }
    return [Object.fromEntries(all) as ValueMap];
  },
});

export const serviceFacts: Module = {
  names: ["service_facts"],
  collection: "ansible.builtin",
  definesHostFacts: true,
  defines: () => ["services"],
  needs: () => [services()],
  plan(_, host) {
    const facts = { services: host.changesAhead ? UNKNOWN : host.see(services()) };
    return { facts, hostFacts: facts, result: { ansible_facts: facts } };
  },
};
