import { Problem } from "../../common/diagnostic.js";
import { isMap, type Maybe, parseJson, UNKNOWN, UNKNOWN_TEXT, Unknown, type ValueMap } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, succeeded } from "../../host/probe.js";
import { contentOf } from "../../host/probes/paths.js";
import type { HostContext, Module } from "../module.js";
import { entryAt } from "../support/attributes.js";
import { managerUser, ownedBy, type Scoped } from "../support/rootless.js";
import { ensureFile } from "../support/write-file.js";

interface Args extends Scoped {
  readonly registry?: string;
  readonly username: string;
  readonly password: Maybe<string>;
  readonly authfile?: string;
}

/** Podman's settings for registries, in the order in which it reads them. The key is a user's home. */
const registrySettings = defineProbe<string>({
  name: "registries.conf",
  batch: 1,
  script: ([home = ""]) => sh`own=${home}/.config/containers/registries.conf; first=/etc/containers/registries.conf
    if [ -f "$own" ]; then set -- "$own"; else set -- "$first" "$first".d/*.conf; fi
    for file in "$@" "$own".d/*.conf; do [ ! -f "$file" ] || { cat -- "$file"; echo; }; done`,
  parse: (reply) => [succeeded(reply, "registries.conf")],
});

/** The first of the registries in which Podman looks for a short name. */
function defaultRegistry(home: string, host: HostContext): string {
  if (host.changesAhead) host.later();
  const settings = host.see(registrySettings(home)).replace(/#.*/g, "");
  const list = [...settings.matchAll(/^\s*unqualified-search-registries\s*=\s*\[([^\]]*)\]/gm)].at(-1)?.[1];
  const first = /["']([^"']+)/.exec(list ?? "")?.[1];
  if (first !== undefined || host.changesAhead) return first ?? UNKNOWN_TEXT;
  throw new Problem(
    "missing",
    "the task names no registry, and neither does unqualified-search-registries on the host",
    {
      hint: "give registry",
    },
  );
}

/** It writes the file itself, where Podman looks after a reboot too; `podman login` would keep it under /run. */
export const podmanLogin: Module<Args> = {
  names: ["podman_login"],
  collection: "containers.podman",
  acceptsUnknown: ["password"],
  *plan(args, host) {
    const { username, password } = args;
    const user = managerUser(args, host) ?? host.user;
    const registry = args.registry ?? defaultRegistry(host.home(user), host);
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
