import { toText, Unknown, type Value } from "../../common/value.js";
import { allHold } from "../../template/condition.js";
import type { Module, Outcome } from "../module.js";

interface Args {
  readonly fail_msg?: Value;
  readonly success_msg?: Value;
  readonly quiet?: boolean;
}

export const assert: Module<Args> = {
  names: ["assert"],
  collection: "ansible.builtin",
  acceptsUnknown: "all",
  plan({ fail_msg, success_msg, quiet }, { expressions, scope }): Outcome {
    const holds = allHold(expressions("that"), scope);
    if (holds instanceof Unknown) return { result: { failed: holds } };
    if (holds)
      return { result: { msg: success_msg ?? "All assertions passed" }, message: quiet ? undefined : success_msg };
    const assertion = expressions("that").find((each) => allHold([each], scope) === false)?.text ?? "";
    return {
      result: {
        failed: true,
        assertion,
        msg: fail_msg === undefined ? `this does not hold: ${assertion}` : toText(fail_msg),
      },
    };
  },
};
