import type { Module } from "./module.js";
import { destination, type PutArgs, putFile, putNeeds } from "./support/put-file.js";

interface Args extends PutArgs {
  readonly src: string;
}

export const template: Module<Args> = {
  names: ["template"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  files(args, task) {
    const { src, owner, group, mode } = args;
    return [
      {
        path: destination(args),
        owner,
        group,
        mode,
        onChange: args.on_change,
        ...task.render(task.find(src, "templates")),
      },
    ];
  },
  needs: putNeeds,
  plan: (args, host) => putFile(args, host),
};
