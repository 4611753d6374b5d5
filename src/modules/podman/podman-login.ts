import { Problem } from "../../common/diagnostic.js";
import { isMap, type Maybe, parseJson, UNKNOWN, Unknown, type ValueMap } from "../../common/value.js";
import { contentOf } from "../../host/probes/paths.js";
import type { Module } from "../module.js";
import { entryAt } from "../support/attributes.js";
import { managerUser, ownedBy, type Scoped } from "../support/rootless.js";
import { ensureFile } from "../support/write-file.js";

interface Args extends Scoped {
  readonly registry: string;
  readonly username: string;
  readonly password: Maybe<string>;
  readonly authfile?: string;
}

/** It writes the file itself, where Podman looks after a reboot too; `podman login` would keep it under /run. */
export const podmanLogin: Module<Args> = {
  names: ["podman_login"],
  collection: "containers.podman",
  acceptsUnknown: ["password"],
  *plan(args, host) {
    const { registry, username, password } = args;
    const user = managerUser(args, host) ?? host.user;
    const path = args.authfile ?? `${host.home(user)}/.config/containers/auth.json`;
    const stored = entryAt(path, host) && host.see(contentOf(path));
    const owner = ownedBy(user, host);
    let content: Maybe<string> = UNKNOWN;
    if (!(stored instanceof Unknown || password instanceof Unknown)) {
      const auth = Buffer.from(`${username}:${password}`).toString("base64");
      host.scope.secrets.add(auth);
      const { auths, ...rest } = parse(stored?.toString() || "{}", path);
      content = `${JSON.stringify({ auths: { ...(isMap(auths) ? auths : {}), [registry]: { auth } }, ...rest }, null, "\t")}\n`;
    }
    for (const change of ensureFile(
      { path, content, mode: "0600", ...owner },
      args.authfile === undefined ? owner : {},
      host,
    )) {
      // The file holds other registries' passwords too, so there is no diff.
      yield "diff" in change && change.id === path
        ? { ...change, diff: undefined, reason: `the login for ${registry}` }
        : change;
    }
    return { result: { authfile: path } };
  },
};

function parse(text: string, path: string): ValueMap {
  const data = parseJson(text);
  if (isMap(data)) return data;
  throw new Problem("authfile", `${path} is not a JSON map`, { hint: "mend it, or remove it" });
}
