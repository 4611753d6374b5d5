import { Problem } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import { Shell } from "../host/shell.js";
import { local } from "../transport/local.js";
import { type OpensshTarget, openssh } from "../transport/openssh.js";
import { Dialer, type DialOptions } from "../transport/ssh.js";
import type { Transport } from "../transport/transport.js";
import type { Connection, Route } from "./connection.js";

/** Opens a run's shells, over whichever transport each host has. */
export class ShellFactory {
  private readonly dialer: Dialer;
  /** The hosts that the system's ssh has been to. */
  private readonly visited = new Set<OpensshTarget>();

  constructor(private readonly options: DialOptions) {
    this.dialer = new Dialer(options);
  }

  open(connection: Connection, sudo: boolean): Promise<Shell> {
    const { user, becomeMethod: method = "sudo", becomePassword: password } = connection;
    return Shell.open(this.transport(connection), user, sudo ? { method, password } : undefined);
  }

  /** For a host that has no play to say whether root is needed. */
  async openAsRootIfAllowed(connection: Connection): Promise<Shell> {
    const shell = await this.open(connection, connection.user !== "root");
    try {
      if (connection.user !== "root") await shell.request([{ script: sh`:` }]);
      return shell;
    } catch (error) {
      if (error instanceof Problem && error.code === "become") return this.open(connection, false);
      throw error;
    }
  }

  close(): void {
    this.dialer.close();
  }

  private transport(route: Route): Transport {
    if (route.kind === "local") return local;
    if (route.kind === "ssh") return this.dialer.transport(route.target);
    const again = this.visited.has(route.target);
    this.visited.add(route.target);
    return openssh(route.target, this.options, again);
  }
}
