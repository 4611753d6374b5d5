import { BASIC_FACTS, FACT_NAMES, factQuery } from "../../host/probes/facts.js";
import type { Module } from "../module.js";

export const setup: Module = {
  names: ["setup", "gather_facts"],
  collection: "ansible.builtin",
  needs: (_, user) => BASIC_FACTS.map((name) => factQuery(name, () => user)),
  plan(_, host) {
    const names = host.asAnsible ? FACT_NAMES : BASIC_FACTS;
    host.ask(...names.map((name) => factQuery(name, () => host.user)));
    const facts = names.map((name) => [`ansible_${name}`, host.see(factQuery(name, () => host.user))[name] ?? null]);
    return { result: { ansible_facts: Object.fromEntries(facts) } };
  },
};
