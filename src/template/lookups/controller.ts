import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, type Maybe, toText, unknownFrom, type Value } from "../../common/value.js";
import type { Caller } from "../helpers/helper.js";
import type { Lookups } from "./lookup.js";

function outputs(commands: Value[], { scope, speculative }: Caller, read: (text: string) => string[]): Maybe<Value[]> {
  const texts = commands.map((command) => scope.controller.output(toText(command), !speculative));
  return hasUnknown(texts) ? unknownFrom(texts) : texts.map(toText).flatMap(read);
}

/** The lookups of the controller's environment, its programs and the inventory. */
export const controllerLookups: Lookups = {
  env: {
    options: "default",
    run: (terms, { default: otherwise = "" }, { scope }) =>
      terms
        .map((term) => toText(term).trim().replace(/\s.*/s, ""))
        .map((name) => scope.controller.system.variable(name) ?? otherwise),
  },
  pipe: { run: (terms, _, caller) => outputs(terms, caller, (text) => [text.trimEnd()]) },
  lines: {
    run: (terms, _, caller) =>
      outputs(terms, caller, (text) => (text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/))),
  },
  config: {
    options: "on_missing",
    run: (terms, { on_missing: missing = "error" }, { scope }) =>
      terms.flatMap((name) => {
        const value = scope.controller.setting(toText(name));
        if (value === undefined && missing === "error")
          throw new Problem("lookup", `tsdeploy does not know Ansible's setting ${toText(name)}`);
        return value === undefined ? [] : [value];
      }),
  },
  inventory_hostnames: { run: (terms, _, { scope }) => scope.controller.hosts(terms.flat().map(toText).join(",")) },
};
