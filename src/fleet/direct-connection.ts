import { Problem } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import { quote } from "../formats/shell.js";
import type { Connection } from "./connection.js";

/** The variables that lead Ansible's own ssh to the address that the run has reached. `synchronize` needs them for rsync. */
export function sshVariables(route: Connection): ValueMap {
  if (route.kind === "local") return { ansible_connection: "local" };
  const common = { ansible_connection: "ssh", ansible_host: route.target.host, ansible_user: route.user };
  const words = (all: readonly string[]): string => all.map(quote).join(" ");
  if (route.kind === "openssh") return { ...common, ansible_ssh_args: words(route.target.args) };
  const { port, identities, knownHosts, hostKeyAlias, jump, proxyCommand, password } = route.target;
  if (jump || password !== undefined)
    throw new Problem("unsupported", "synchronize cannot use a jump host or a password", {
      hint: "set ansible_connection: openssh, with a key",
    });
  const options = [
    "StrictHostKeyChecking=yes",
    "BatchMode=yes",
    `UserKnownHostsFile=${knownHosts.join(" ")}`,
    ...identities.map((path) => `IdentityFile=${path}`),
    ...(hostKeyAlias === undefined ? [] : [`HostKeyAlias=${hostKeyAlias}`]),
    ...(proxyCommand === undefined ? [] : [`ProxyCommand=${proxyCommand}`]),
  ];
  return {
    ...common,
    ansible_port: port,
    ansible_ssh_args: words(["-F", "none", ...options.flatMap((each) => ["-o", each])]),
  };
}
