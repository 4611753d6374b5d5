import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { createServer, type Server } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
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

export const USE_A_VM = 'run "tsdeploy sandbox up --vm" first, whose virtual machines need only QEMU';

/** Why this machine cannot boot nspawn hosts, whatever is installed. */
export function obstacle(): string | undefined {
  if (process.platform !== "linux") return "sandbox hosts need Linux";
  return process.getuid?.() === 0 ? undefined : "sandbox hosts need root";
}

/** Where a program is on this machine. */
export function findProgram(name: string): string | undefined {
  return PATH.split(":")
    .map((folder) => `${folder}/${name}`)
    .find(existsSync);
}

/** The Debian packages that this machine lacks, of those for the sandbox and for `more` programs. */
export function missingPackages(more: Readonly<Record<string, string>> = {}): string[] {
  const missing = Object.entries({ ...PACKAGES, ...more })
    .filter(([program]) => !findProgram(program))
    .map(([, name]) => name);
  const hasKeys = existsSync("/usr/share/keyrings/debian-archive-keyring.gpg");
  return hasKeys ? missing : [...missing, "debian-archive-keyring"];
}

export function requireRoot(): void {
  const reason = obstacle();
  if (reason) throw new Problem("sandbox", reason, { hint: `run this with sudo on Linux, or ${USE_A_VM}` });
}

export function requirePrograms(): void {
  const missing = missingPackages().join(" ");
  if (missing) {
    throw new Problem("sandbox", "the sandbox needs programs that are not installed", {
      hint: `on Debian: apt-get install ${missing}; or ${USE_A_VM}`,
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

export function makeKey(path: string): Promise<string> {
  return run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "tsdeploy-sandbox", "-f", path);
}

/** Other processes read the sandbox's files without the lock, so none may see half of one. */
export function replaceFile(path: string, text: string): void {
  writeFileSync(`${path}.new`, text);
  renameSync(`${path}.new`, path);
}

/** tsdeploy's folder in one of the user's XDG base folders. */
export function userFolder(kind: "CACHE" | "STATE"): string {
  return join(
    process.env[`XDG_${kind}_HOME`] || join(homedir(), kind === "CACHE" ? ".cache" : ".local/state"),
    "tsdeploy",
  );
}

/** Polls until `ready` holds; false if it never does. */
export async function until(ready: () => boolean | Promise<boolean>, seconds: number): Promise<boolean> {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(50)) {
    if (await ready()) return true;
  }
  return false;
}

/** Runs `work` while no other process does under this name. The lock is a socket, which dies with its owner. */
export async function exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
  const server: Server = createServer();
  // Only Linux has abstract sockets. Elsewhere the name picks a port of the loopback, below those that the system hands out.
  const port = 20_000 + (createHash("sha256").update(name).digest().readUInt16BE() % 10_000);
  const place = process.platform === "linux" ? { path: `\0tsdeploy-${name}` } : { host: "127.0.0.1", port };
  const acquire = (): Promise<boolean> =>
    new Promise((resolve) => {
      server.removeAllListeners().once("error", () => resolve(false));
      server.listen(place, () => resolve(true));
    });
  if (!(await until(acquire, 1800))) throw new Problem("sandbox", `another tsdeploy is still busy with ${name}`);
  try {
    return await work();
  } finally {
    server.close();
  }
}
