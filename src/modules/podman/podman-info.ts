import { UNKNOWN } from "../../common/value.js";
import type { Module } from "../module.js";
import { inspected, reachableHome } from "./support/podman-user.js";

interface Args {
  readonly name?: string | readonly string[];
  readonly showsecret?: boolean;
}

/** As in the collection, a name that does not exist is an error for these, and is passed over for the others. */
const STRICT = ["network", "secret", "volume"];

function infoModule(type: string): Module<Args> {
  return {
    names: [`podman_${type}_info`],
    collection: "containers.podman",
    plan({ name = [], showsecret }, host) {
      const names = [name].flat().filter(Boolean);
      const home = host.changesAhead ? undefined : reachableHome(host);
      if (home === undefined) return { result: { [`${type}s`]: UNKNOWN, stderr: UNKNOWN } };
      const found = host.see(inspected(home, type, names, showsecret ? "--showsecret" : ""));
      if (STRICT.includes(type) && found.length < names.length)
        host.missing(`Podman has no ${type} ${names.join(", ")}`);
      for (const { SecretData } of found) if (SecretData) host.scope.secrets.add(SecretData);
      return { result: { [`${type}s`]: found, stderr: "" } };
    },
  };
}

export const podmanInfo: readonly Module<Args>[] = ["container", "image", "network", "pod", "secret", "volume"].map(
  infoModule,
);
