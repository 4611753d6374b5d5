import type { Play } from "../project/model.js";
import type { SshTarget } from "../transport/ssh-target.js";
import { Unreachable } from "../transport/transport.js";
import type { RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import type { Connection, Connections } from "./connection.js";

/** With `play`, the host is the delegate of a task in that play. */
export type Targets = (host: HostInfo, play?: Play) => Promise<Connection>;

/** Where each host is to be reached. For a sandbox project this boots the hosts, and no real address is ever given. */
export async function targetsOf(
  run: RunContext,
  connections: Connections,
  hosts: readonly HostInfo[],
  progress: (text: string) => void,
): Promise<Targets> {
  if (!run.project.sandbox) return async (host, play) => connections.to(host, play);
  const { Sandbox } = await import("../sandbox/sandbox.js");
  const sandbox = new Sandbox();
  await sandbox.up(
    hosts.map((host) => ({ name: host.name, login: connections.to(host).user })),
    { progress },
  );
  const running = new Map(
    sandbox
      .list()
      .filter((each) => each.running)
      .map((each) => [each.name, each]),
  );
  // One host's template may name another by its address.
  for (const [name, { address }] of running) run.placeInSandbox(name, address, sandbox.gateway);
  return async (host, play) => {
    const connection = connections.to(host, play);
    // Even localhost has a stand-in, since a run with --sandbox must leave this machine alone.
    const [booted] =
      play || run.selection.wasAdded(host.name)
        ? await sandbox.up([{ name: host.name, login: connection.user }], { progress })
        : [];
    const found = booted ?? running.get(host.name);
    if (booted && !play) run.placeInSandbox(host.name, booted.address, sandbox.gateway);
    if (!found)
      throw new Unreachable("unreachable", `there is no sandbox host for ${host.name}`, {
        hint: "run once without --limit",
      });
    const { user, sudo, becomePassword } = connection;
    // A sandbox host's root has no password, and its logins have sudo.
    const target: SshTarget = {
      ...sandbox.endpoint(found),
      user,
      // An emulated processor takes its time over a key exchange.
      timeout: found.port === undefined ? 15 : 90,
      identities: [sandbox.privateKey],
      knownHosts: [sandbox.knownHosts],
      unknownHost: "refuse",
    };
    return { kind: "ssh", target, user, sudo, becomePassword };
  };
}
