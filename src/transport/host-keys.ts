import type { KnownKey } from "./known-hosts.js";
import { addKnownHost, fingerprint, hasAuthority, judge, keyType, knownName, readKnownHosts } from "./known-hosts.js";
import type { SshTarget } from "./ssh-target.js";
import type { Prompter } from "./transport.js";
import { Unreachable, USE_OPENSSH } from "./transport.js";

/** Decides which host keys a run trusts. */
export class HostKeys {
  /** The verdict on each new key, by name. It holds for the run even where it cannot be written down. */
  private readonly decided = new Map<string, { key: Buffer; accepted: Promise<boolean> }>();

  constructor(
    private readonly prompter: Prompter | undefined,
    private readonly acceptNew: boolean,
    private readonly notice: (text: string) => void,
  ) {}

  knownFor(target: SshTarget): KnownKey[] {
    return readKnownHosts(target.knownHosts, nameOf(target));
  }

  /** Throws unless the key is the host's. */
  async check(target: SshTarget, known: readonly KnownKey[], key: Buffer): Promise<void> {
    const name = nameOf(target);
    const verdict = judge(known, key);
    const offered = `the host key of ${name} (${fingerprint(key)})`;
    const changed = (where: string): Unreachable =>
      new Unreachable("host-key", `${offered} differs from the one ${where}`, {
        hint: "someone may be intercepting the connection; if the host was reinstalled, remove that line",
      });
    if (verdict.kind === "trusted") return;
    if (verdict.kind === "revoked") throw new Unreachable("host-key", `${offered} is revoked at ${verdict.place}`);
    if (verdict.kind === "changed") throw changed(`at ${verdict.place}`);
    if (hasAuthority(target.knownHosts, name))
      throw new Unreachable(
        "host-key",
        `${name} is known by a certificate authority, and certificates are not supported`,
        { hint: USE_OPENSSH },
      );

    const decision = this.decided.get(name) ?? { key, accepted: this.decide(target, key) };
    this.decided.set(name, decision);
    if (!decision.key.equals(key)) throw changed("that it had earlier in this run");
    if (await decision.accepted) return;
    throw new Unreachable("host-key", `${offered} is not in ${target.knownHosts[0]}`, {
      hint: "check that fingerprint, and accept it on a terminal or with --accept-new-host-keys",
    });
  }

  private async decide(target: SshTarget, key: Buffer): Promise<boolean> {
    const {
      unknownHost,
      knownHosts: [file = "/dev/null"],
      hashKnownHosts = false,
    } = target;
    const [name, print] = [nameOf(target), fingerprint(key)];
    if (!this.acceptNew && unknownHost !== "accept") {
      const question = `${name} is not a known host. Its ${keyType(key)} key has the fingerprint\n  ${print}\nTrust it? Type yes, no, or the fingerprint: `;
      const answer = unknownHost === "ask" ? (await this.prompter?.ask(question, false))?.trim() : undefined;
      if (answer?.toLowerCase() !== "yes" && answer !== print) return false;
    }
    try {
      addKnownHost(file, name, key, hashKnownHosts);
      this.notice(`added the key of ${name} (${print}) to ${file}`);
    } catch (error) {
      this.notice(
        `the key of ${name} (${print}) is trusted for this run, but cannot be added to ${file}: ${(error as Error).message}`,
      );
    }
    return true;
  }
}

function nameOf({ host, port, hostKeyAlias }: SshTarget): string {
  return hostKeyAlias?.toLowerCase() ?? knownName(host, port);
}
