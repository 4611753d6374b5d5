import { Problem } from "../../common/diagnostic.js";
import type { Maybe } from "../../common/value.js";
import { secretPath } from "../../formats/quadlet/names.js";
import type { Module, OnChange } from "../module.js";
import { ensureManaged } from "../support/managed.js";
import { ensureManager, managerHome, type Scoped } from "../support/rootless.js";

interface Args extends Scoped {
  readonly name: string;
  readonly data?: Maybe<string>;
  readonly state?: "present" | "absent";
  readonly on_change?: OnChange;
}

export const podmanSecret: Module<Args> = {
  names: ["podman_secret"],
  collection: "containers.podman",
  declaresFiles: true,
  acceptsUnknown: ["data"],
  files(args, task) {
    const content = args.state === "absent" ? null : args.data;
    if (content === undefined) throw new Problem("arguments", "podman_secret needs data");
    return [
      { path: secretPath(managerHome(args, task), args.name), content, declared: true, onChange: args.on_change },
    ];
  },
  *plan(args, host) {
    if (args.state !== "absent") yield* ensureManager(args, true, host);
    for (const file of host.files) yield* ensureManaged(file, host);
    return { result: { name: args.name } };
  },
};
