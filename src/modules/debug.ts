import { Problem } from "../common/diagnostic.js";
import type { Value } from "../template/value.js";
import type { Module } from "./module.js";

interface Args {
  readonly msg?: Value;
}

export const debug: Module<Args> = {
  names: ["debug"],
  collection: "ansible.builtin",
  acceptsUnknown: "all",
  plan({ msg }, { expressions, scope }) {
    const [expression] = expressions("var");
    if (expression && msg !== undefined) throw new Problem("arguments", "debug takes msg or var, not both");
    if (!expression) return { result: { msg: msg ?? "Hello world!" }, message: msg ?? "Hello world!" };
    const shown = { [expression.text]: expression.value(scope, "(not defined)") };
    return { result: shown, message: shown };
  },
};
