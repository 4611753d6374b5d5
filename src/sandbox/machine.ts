import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { createServer, type Server } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Problem } from "../common/diagnostic.js";

const PACKAGES: Record<string, string> = {
  mmdebstrap: "mmdebstrap",
  "systemd-nspawn": "systemd-container",
  ip: "iproute2",
  nft: "nftables",
  ssh: "openssh-client",
  unshare: "util-linux",
};

/** The search path for our own programs; `ip` and `nft` live in folders that a user's may lack. */
export const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/** Why this machine cannot boot hosts, whatever is installed. */
export function obstacle(): string | undefined {
  if (process.platform !== "linux") return "sandbox hosts need Linux";
  return process.getuid?.() === 0 ? undefined : "sandbox hosts need root";
}

/** The Debian packages that this machine lacks, of those for the sandbox and for `more` programs. */
export function missingPackages(more: Readonly<Record<string, string>> = {}): string[] {
  const missing = Object.entries({ ...PACKAGES, ...more })
    .filter(([program]) => !PATH.split(":").some((folder) => existsSync(`${folder}/${program}`)))
    .map(([, name]) => name);
  const hasKeys = existsSync("/usr/share/keyrings/debian-archive-keyring.gpg");
  return hasKeys ? missing : [...missing, "debian-archive-keyring"];
}

export function requireRoot(): void {
  const reason = obstacle();
  if (reason) throw new Problem("sandbox", reason, { hint: "run this with sudo, on a Linux machine" });
}

export function requirePrograms(): void {
  const missing = missingPackages().join(" ");
  if (missing) {
    throw new Problem("sandbox", "the sandbox needs programs that are not installed", {
      hint: `apt-get install ${missing}`,
    });
  }
}

/** Runs a program on this machine and gives its standard output. */
export function run(program: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { env: { ...process.env, PATH }, timeout: 180_000 }, (error, stdout, stderr) => {
      if (error) reject(new Problem("sandbox", `${program} failed`, { output: stderr || error.message }));
      else resolve(stdout);
    }).stdin?.end();
  });
}

/** Polls until `ready` holds; false if it never does. */
export async function until(ready: () => boolean | Promise<boolean>, seconds: number): Promise<boolean> {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(50)) {
    if (await ready()) return true;
  }
  return false;
}

/** Runs `work` while no other process does under this name. An abstract socket dies with its owner. */
export async function exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
  const server: Server = createServer();
  const acquire = (): Promise<boolean> =>
    new Promise((resolve) => {
      server.removeAllListeners().once("error", () => resolve(false));
      server.listen(`\0tsdeploy-${name}`, () => resolve(true));
    });
  if (!(await until(acquire, 1800))) throw new Problem("sandbox", `another tsdeploy is still busy with ${name}`);
  try {
    return await work();
  } finally {
    server.close();
  }
}
