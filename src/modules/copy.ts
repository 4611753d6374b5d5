import { Problem } from "../common/diagnostic.js";
import { formatMode } from "../formats/mode.js";
import { hasUnknown, toText, unknownFrom, type Value } from "../template/value.js";
import type { Module } from "./module.js";
import { destination, type PutArgs, putFile, putNeeds } from "./support/put-file.js";

interface Args extends PutArgs {
  readonly content?: Value;
}

export const copy: Module<Args> = {
  names: ["copy"],
  collection: "ansible.builtin",
  acceptsUnknown: ["content", "owner", "group"],
  files(args, task) {
    const { src, content, owner, group, mode } = args;
    const file = { path: destination(args), owner, group, mode, onChange: args.on_change };
    if (src === undefined && content !== undefined) {
      if (mode === "preserve") throw new Problem("arguments", "mode: preserve needs a src to take the mode from");
      return [{ ...file, content: hasUnknown(content) ? unknownFrom(content, toText(content)) : toText(content) }];
    }
    if (src === undefined || content !== undefined) throw new Problem("arguments", "copy needs either src or content");
    const path = task.find(src, "files");
    if (task.list(path))
      throw new Problem("unsupported", "copy of a folder is not supported", { hint: "loop over its files" });
    const source = task.read(path);
    return [{ ...file, content: source.content, mode: mode === "preserve" ? formatMode(source.mode) : mode }];
  },
  needs: putNeeds,
  plan: putFile,
};
