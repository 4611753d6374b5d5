import { FACT_NAMES, factQuery } from "../host/probes/system.js";
import type { Module } from "./module.js";

export const setup: Module = {
  names: ["setup", "gather_facts"],
  collection: "ansible.builtin",
  needs: (_, user) => FACT_NAMES.map((name) => factQuery(name, () => user)),
  plan(_, host) {
    const facts = FACT_NAMES.map((name) => [
      `ansible_${name}`,
      host.see(factQuery(name, () => host.user))[name] ?? null,
    ]);
    return { result: { ansible_facts: Object.fromEntries(facts) } };
  },
};
