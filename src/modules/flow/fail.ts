import type { Value } from "../../common/value.js";
import type { Module } from "../module.js";

interface Args {
  readonly msg?: Value;
}

export const fail: Module<Args> = {
  names: ["fail"],
  collection: "ansible.builtin",
  plan: ({ msg = "Failed as requested from task" }) => ({ result: { failed: true, msg } }),
};
