import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import type { Module, Outcome } from "../module.js";

interface Args {
  readonly msg?: Value;
  readonly verbosity?: number;
}

export const debug: Module<Args> = {
  names: ["debug"],
  collection: "ansible.builtin",
  acceptsUnknown: "all",
  touches: () => [],
  plan({ msg, verbosity = 0 }, { expressions, scope }): Outcome {
    if (verbosity > 0) return { result: { skipped: true } };
    const [expression] = expressions("var");
    if (expression && msg !== undefined) throw new Problem("arguments", "debug takes msg or var, not both");
    if (!expression) return { result: { msg: msg ?? "Hello world!" }, message: msg ?? "Hello world!" };
    const shown = { [expression.text]: expression.value(scope, "(not defined)") };
    return { result: shown, message: shown };
  },
};
