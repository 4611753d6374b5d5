import type { Play } from "../project/model.js";
import type { SshTarget } from "../transport/ssh-target.js";
import { Unreachable } from "../transport/transport.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";
import { type Connection, connectionOf } from "./connection.js";

export type Targets = (
  host: HostInfo,
  /** A task of this play is delegated to it. */ play?: Play,
) => Promise<Connection>;

/** Where each host is to be reached. For a sandbox project this boots the hosts, and no real address is ever given. */
export async function targetsOf(
  run: RunContext,
  hosts: readonly HostInfo[],
  progress: (text: string) => void,
): Promise<Targets> {
  if (!run.project.sandbox) return async (host, play) => connectionOf(run, host, play);
  const { Sandbox } = await import("../sandbox/sandbox.js");
  const sandbox = new Sandbox();
  await sandbox.up(
    hosts.map((host) => ({ name: host.name, login: connectionOf(run, host).user })),
    { progress },
  );
  const running = new Map(
    sandbox
      .list()
      .filter((each) => each.running)
      .map(({ name, address }) => [name, address]),
  );
  run.sandboxGateway = sandbox.gateway;
  // One host's template may name another by its address.
  for (const [name, address] of running) run.overrides.set(name, { ansible_host: address, ansible_port: 22 });
  return async (host, play) => {
    const connection = connectionOf(run, host, play);
    // Even localhost has a stand-in, since a rehearsal must leave this machine alone.
    const [booted] =
      play || run.selection.wasAdded(host.name)
        ? await sandbox.up([{ name: host.name, login: connection.user }], { progress })
        : [];
    const address = booted?.address ?? running.get(host.name);
    if (booted && !play) run.overrides.set(host.name, { ansible_host: booted.address, ansible_port: 22 });
    if (address === undefined)
      throw new Unreachable("unreachable", `there is no sandbox host for ${host.name}`, {
        hint: "run once without --limit",
      });
    const { user, sudo, becomePassword } = connection;
    // A sandbox host's root has no password, and its logins have sudo.
    const target: SshTarget = {
      host: address,
      port: 22,
      user,
      timeout: 15,
      identities: [sandbox.privateKey],
      knownHosts: [sandbox.knownHosts],
      unknownHost: "refuse",
    };
    return { kind: "ssh", target, user, sudo, becomePassword };
  };
}
