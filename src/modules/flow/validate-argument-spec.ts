import { whole } from "../../common/source.js";
import { hasUnknown, isMap, member, UNKNOWN, type Value } from "../../common/value.js";
import { type Argument, checkArguments } from "../../project/ansible/argument-specs.js";
import { YamlNode } from "../../project/yaml.js";
import type { Module, Outcome } from "../module.js";

interface Args {
  readonly argument_spec: Value;
  readonly provided_arguments?: Value;
}

/** The specification has been evaluated, and so has no place in a file. */
const NOWHERE = whole({ path: "argument_spec", text: "" });

function nodeOf(value: Value): YamlNode {
  const entries = isMap(value) || Array.isArray(value) ? Object.entries(value) : [];
  return new YamlNode(value, NOWHERE, new Map(entries.map(([key, each]) => [key, nodeOf(each)])));
}

export const validateArgumentSpec: Module<Args> = {
  names: ["validate_argument_spec"],
  collection: "ansible.builtin",
  acceptsUnknown: "all",
  plan({ argument_spec, provided_arguments = {} }, { scope }): Outcome {
    if (hasUnknown(argument_spec)) return { result: { failed: UNKNOWN } };
    let unsure = false;
    const read = (name: string): Argument => {
      const value = member(provided_arguments, name) ?? scope.get(name);
      unsure ||= value !== undefined && hasUnknown(value);
      return { value, span: NOWHERE };
    };
    const spec = nodeOf(argument_spec);
    const known = [...spec.entries].flatMap(([name, option]) => [
      name,
      ...(option.get("aliases")?.items() ?? []).map((alias) => alias.literal()),
    ]);
    const errors = [
      ...checkArguments(spec, read, "the task").map(({ message, hint }) =>
        hint?.startsWith("choose") ? `${message}; ${hint}` : message,
      ),
      ...Object.keys(isMap(provided_arguments) ? provided_arguments : {}).flatMap((name) =>
        known.includes(name) ? [] : `"${name}" is not in argument_spec`,
      ),
    ];
    if (errors.length > 0) return { result: { failed: true, msg: errors.join("\n"), argument_errors: errors } };
    return { result: { failed: unsure && UNKNOWN, msg: "The arg spec validation passed" } };
  },
};
