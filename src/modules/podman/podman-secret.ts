import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import { mapValues } from "../../common/maps.js";
import type { Maybe, ValueMap } from "../../common/value.js";
import { secretPath } from "../../formats/quadlet/names.js";
import { secretValue } from "../../host/probes/podman.js";
import type { HostContext, ManagedFile, Module, OnChange, TaskContext } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import { follow, tidy } from "../support/attributes.js";
import { readFile } from "../support/edit-file.js";
import { ensureManaged } from "../support/managed.js";
import { ensureManager, managerHome, type Scoped } from "../support/rootless.js";
import { text } from "./support/quadlet-text.js";

interface Args extends Scoped {
  readonly name: string;
  readonly data?: Maybe<string>;
  readonly path?: string;
  readonly skip_existing?: boolean;
  readonly labels?: ValueMap;
  readonly state?: "present" | "absent";
  readonly on_change?: OnChange;
}

/** In Ansible the secret is that of the task's user. A shell that is not root's reaches only its own Podman in any case. */
function scoped(args: Args, { asAnsible, privileged, user }: TaskContext): Scoped {
  return asAnsible && privileged && user !== "root" && args.user === undefined ? { scope: args.scope ?? "user" } : args;
}

export const podmanSecret: Module<Args> = {
  names: ["podman_secret"],
  collection: "containers.podman",
  declaresFiles: true,
  acceptsUnknown: ["data"],
  check: (args) => atMostOne(args, "data", "path"),
  files(args, task) {
    const onHost = args.path === undefined ? undefined : new Bulk("host", tidy(args.path), 0, "");
    const content = args.state === "absent" ? null : (args.data ?? onHost);
    if (content === undefined) throw new Problem("arguments", "podman_secret needs data or a path");
    const path = secretPath(managerHome(scoped(args, task), task), args.name);
    return [
      { path, content, declared: true, onChange: args.on_change, labels: args.labels && mapValues(args.labels, text) },
    ];
  },
  *plan(args, host) {
    if (args.state !== "absent") yield* ensureManager(scoped(args, host), true, host);
    const file = resolved(host.files[0] as ManagedFile, args, host);
    yield* ensureManaged(file, host);
    return { result: { name: args.name }, files: [file] };
  },
};

/** The secret with the value that only the host knows: its own with `skip_existing`, or that of a file. */
function resolved(file: ManagedFile, { skip_existing }: Args, host: HostContext): ManagedFile {
  const { path, content } = file;
  const existing = skip_existing && content !== null ? host.see(secretValue(path)) : null;
  if (existing !== null) return { ...file, content: existing, labels: undefined };
  if (!(content instanceof Bulk)) return file;
  const source = follow(content.path, host);
  const value = source.entry
    ? readFile(source.path, source.entry, host)
    : host.missing(`${source.path} does not exist on the host`);
  if (Buffer.isBuffer(value)) host.scope.secrets.add(value.toString());
  else host.later();
  return { ...file, content: value };
}
