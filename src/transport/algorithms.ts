import type { Algorithms, ServerHostKeyAlgorithm } from "ssh2";
import { libraries } from "../common/libraries.js";
import type { KnownKey } from "./known-hosts.js";
import { matchesList } from "./known-hosts.js";
import type { SshTarget } from "./ssh-target.js";
import { Unreachable, USE_OPENSSH } from "./transport.js";

const HOST_KEY_ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp256",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp521",
  "rsa-sha2-512",
  "rsa-sha2-256",
];

/** A server offers the first type on our list that it has, so the types that we can check go first. */
function preferKnown(known: readonly KnownKey[]): ServerHostKeyAlgorithm[] {
  const rank = (algorithm: string): number =>
    known.some(({ type, revoked }) => !revoked && type === algorithm.replace(/^rsa-.*/, "ssh-rsa")) ? 0 : 1;
  return HOST_KEY_ALGORITHMS.toSorted((a, b) => rank(a) - rank(b));
}

const DEFAULTS: Readonly<Record<string, string>> = {
  kex: "DEFAULT_KEX",
  cipher: "DEFAULT_CIPHER",
  hmac: "DEFAULT_MAC",
};

/** What to offer a host. ssh_config can narrow that, but adds nothing to it. */
export function algorithmsFor({ algorithms = {}, host }: SshTarget, known: readonly KnownKey[]): Algorithms {
  const chosen: Record<string, string[]> = { serverHostKey: preferKnown(known) };
  for (const [kind, list] of Object.entries(algorithms)) {
    if (list === undefined || /^[+^]/.test(list)) continue;
    const constants = libraries.sshConstants();
    const patterns = list.startsWith("-")
      ? [
          "*",
          ...list
            .slice(1)
            .split(",")
            .map((each) => `!${each}`),
        ]
      : list.split(",");
    chosen[kind] = (chosen[kind] ?? constants[DEFAULTS[kind] ?? ""] ?? []).filter((name) =>
      matchesList(patterns, name),
    );
    if (chosen[kind].length === 0)
      throw new Unreachable(
        "unreachable",
        `ssh_config allows only ${list} for ${host}, and none of those is supported`,
        { hint: USE_OPENSSH },
      );
  }
  return chosen as Algorithms;
}
