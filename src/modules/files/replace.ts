import { pythonRegex, substitute } from "../../formats/python/regex.js";
import type { Module } from "../module.js";
import type { EditArgs } from "../support/edit-file.js";
import { asBytes, editFile, editNeeds } from "../support/edit-file.js";

interface Args extends EditArgs {
  readonly regexp: string;
  readonly replace?: string;
  readonly after?: string;
  readonly before?: string;
}

export const replaceText: Module<Args> = {
  names: ["replace"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  needs: editNeeds,
  check({ regexp, after = "", before = "" }) {
    for (const pattern of [regexp, after, before]) pythonRegex(pattern);
  },
  plan: (args, host) => editFile(args, (text) => edit(text, args), host),
};

function edit(text: string, { regexp, replace = "", after = "", before = "" }: Args): string {
  const section = pythonRegex(asBytes(`${after}(?P<section>.*${after && before ? "?" : ""})${before}`), "sd").exec(
    text,
  );
  const [start = 0, end = 0] = section?.indices?.groups?.section ?? [];
  if (!section) return text;
  return (
    text.slice(0, start) +
    substitute(text.slice(start, end), pythonRegex(asBytes(regexp), "gm"), asBytes(replace)) +
    text.slice(end)
  );
}
