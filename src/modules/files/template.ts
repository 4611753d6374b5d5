import { formatMode } from "../../formats/mode.js";
import type { Module } from "../module.js";
import { ownershipIn } from "../support/attributes.js";
import { destination, jinjaSettings, type PutArgs, putFile, putNeeds } from "../support/put-file.js";

interface Args extends PutArgs {
  readonly src: string;
}

export const template: Module<Args> = {
  names: ["template"],
  collection: "ansible.builtin",
  sourceArgument: "src",
  acceptsUnknown: ["owner", "group"],
  files(args, task) {
    const { src } = args;
    const mode = args.mode === "preserve" ? formatMode(task.read(task.find(src, "templates")).mode) : args.mode;
    return [
      {
        path: destination(args),
        ...ownershipIn(args),
        mode,
        onChange: args.on_change,
        ...task.render(
          task.find(src, "templates"),
          task.asAnsible ? { template_path: src, template_destpath: args.dest } : {},
          jinjaSettings(args),
        ),
      },
    ];
  },
  checkSource({ src, ...args }, task) {
    if (task.asAnsible && src !== undefined) template.files?.({ ...args, src, dest: "/unknown" }, task);
  },
  needs: putNeeds,
  touches: ({ validate }) => (validate === undefined ? [] : undefined),
  plan: (args, host) => putFile(args, host),
};
