import type { Module } from "../module.js";

export const setFact: Module = {
  names: ["set_fact"],
  collection: "ansible.builtin",
  acceptsUnknown: "all",
  touches: () => [],
  defines: Object.keys,
  plan: (facts) => ({ facts, result: { ansible_facts: facts } }),
};
