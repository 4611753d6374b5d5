import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeKey } from "../machine.js";

function put(folder: string, path: string, text: string): void {
  const target = join(folder, "upper", path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, text);
}

/** `podman build` asks for higher limits than a host may be allowed to set, and its `RUN` then fails. These are this machine's. */
function reachableLimits(): string[] {
  const limits = readFileSync("/proc/self/limits", "utf8");
  return Object.entries({ nofile: "open files", nproc: "processes" }).map(([name, row]) => {
    const most = Math.min(Number(new RegExp(`^Max ${row} +\\S+ +(\\d+)`, "m").exec(limits)?.[1] ?? Infinity), 32_768);
    return `${name}=${most}:${most}`;
  });
}

/** Lays out a new host's folder: an overlay on the image, with the files that make it this host. */
export async function createDisk(folder: string, image: string, hostname: string, loginKey: string): Promise<void> {
  // The host's root takes its mode from these, whatever our umask is.
  const umask = process.umask(0o022);
  for (const name of ["upper", "work", "root", "containers"]) mkdirSync(join(folder, name), { recursive: true });
  symlinkSync(image, join(folder, "image"));
  put(folder, "etc/hostname", `${hostname}\n`);
  // Without its own name here, each sudo waits for DNS.
  put(folder, "etc/hosts", `127.0.0.1 localhost\n::1 localhost\n127.0.1.1 ${hostname}\n`);
  put(folder, "etc/ssh/sandbox_authorized_keys", readFileSync(loginKey, "utf8"));
  put(
    folder,
    "etc/containers/containers.conf.d/limits.conf",
    `[containers]\ndefault_ulimits = ${JSON.stringify(reachableLimits())}\n`,
  );
  process.umask(umask);
  await makeKey(join(folder, "upper/etc/ssh/ssh_host_ed25519_key"));
}

export function hostKey(folder: string): string {
  return readFileSync(join(folder, "upper/etc/ssh/ssh_host_ed25519_key.pub"), "utf8").trim();
}

/** Gives a host that is not running a default route, name servers and Debian's mirror. */
export function putOnline(folder: string, gateway: string): void {
  // With systemd-resolved, /etc/resolv.conf names a loopback address that the host cannot reach.
  const resolvers = ["/run/systemd/resolve/resolv.conf", "/etc/resolv.conf"].find(existsSync);
  if (resolvers) put(folder, "etc/resolv.conf", readFileSync(resolvers, "utf8"));
  put(folder, "etc/apt/sources.list", readFileSync(join(folder, "image/root/etc/apt/sources.list.online"), "utf8"));
  writeFileSync(join(folder, "gateway"), gateway);
}
