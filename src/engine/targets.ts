import { Unreachable } from "../transport/transport.js";
import { type Connection, connectionOf } from "./connection.js";
import type { HostInfo, RunContext } from "./context.js";

export type Targets = (host: HostInfo) => Connection;

/** Where each host is to be reached. For a sandbox project this boots the hosts, and no real address is ever given. */
export async function targetsOf(
  run: RunContext,
  hosts: readonly HostInfo[],
  progress: (text: string) => void,
): Promise<Targets> {
  if (!run.project.sandbox) return (host) => connectionOf(run, host);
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
  // One host's template may name another by its address.
  for (const [name, address] of running) run.overrides.set(name, { ansible_host: address, ansible_port: 22 });
  return (host) => {
    const address = running.get(host.name);
    if (address === undefined)
      throw new Unreachable("unreachable", `there is no sandbox host for ${host.name}`, {
        hint: "run once without --limit",
      });
    return {
      ...connectionOf(run, host),
      host: address,
      port: 22,
      privateKey: sandbox.privateKey,
      knownHosts: [sandbox.knownHosts],
    };
  };
}
