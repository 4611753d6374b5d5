import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { Problem } from "../common/diagnostic.js";
import type { PlacedHost } from "./backend.js";
import { run } from "./machine.js";

/** Where this machine reaches a host's sshd. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** Whether sshd sends its greeting. QEMU accepts a connection long before that. */
export function answers(endpoint: Endpoint): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ ...endpoint, timeout: endpoint.port === 22 ? 2000 : 5000 });
    const settle = (up: boolean) => (): void => {
      socket.destroy();
      resolve(up);
    };
    socket.once("data", settle(true)).once("error", settle(false)).once("timeout", settle(false));
    socket.once("end", settle(false));
  });
}

/** The key that a new virtual machine shows on the port that we have just opened for it. */
export async function scanHostKey({ host, port }: Endpoint): Promise<string | undefined> {
  const found = await run("ssh-keyscan", "-T", "30", "-t", "ed25519", "-p", String(port), host).catch(() => "");
  return /^[^#\s]+ (.+)$/m.exec(found)?.[1];
}

export function knownHostsLine({ host, port }: Endpoint, key: string | undefined): string {
  return key === undefined ? "" : `${port === 22 ? host : `[${host}]:${port}`} ${key}\n`;
}

/** An error with the last lines of the host's console, and with whatever QEMU itself has said. */
export function bootFailure({ name, folder, port }: PlacedHost, what: string): Problem {
  const texts = ["log", "qemu.log"].map((file) =>
    existsSync(join(folder, file)) ? readFileSync(join(folder, file), "utf8") : "",
  );
  const output = stripVTControlCharacters(texts.join("\n"))
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== "")
    .slice(-20)
    .join("\n");
  const hint = `its whole console is in ${join(folder, "log")}${port === undefined ? "" : "; an image must boot, and have cloud-init or Ignition"}`;
  return new Problem("sandbox", `the sandbox host ${name} ${what}`, { output, hint });
}
