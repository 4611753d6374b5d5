import { spawn } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../common/package-root.js";
import type { Backend, HostRecord, NewHost, PlacedHost, Progress } from "../backend.js";
import { ensureImage } from "../image.js";
import { PATH, requirePrograms, until } from "../machine.js";
import { cgroupRoot, destroyCgroup, populated, processesIn } from "./cgroup.js";
import { createDisk, hostKey, putOnline } from "./disk.js";
import { Network } from "./network.js";

/** SIGRTMIN+5, which asks systemd for a reboot even when sshd is broken. */
const REBOOT = 39;

/** Hosts that share this machine's kernel. They boot in seconds, and need root. */
export class Nspawn implements Backend {
  readonly kind = "nspawn";
  readonly bootSeconds = 180;
  private readonly cgroup: string;
  private readonly network: Network;

  constructor(sandbox: string, folder: string) {
    this.cgroup = join(cgroupRoot(), `tsdeploy-sandbox-${sandbox}`);
    this.network = new Network(sandbox, folder);
  }

  address(number: number): string {
    return this.network.address(number);
  }

  async prepare(online: boolean): Promise<void> {
    requirePrograms();
    await this.network.up();
    if (online) await this.network.share();
  }

  async create({ folder, hostname, loginKey }: NewHost, progress: Progress): Promise<Pick<HostRecord, "hostKey">> {
    await createDisk(folder, await ensureImage(progress), hostname, loginKey);
    return { hostKey: hostKey(folder) };
  }

  async launch(host: PlacedHost, online: boolean): Promise<void> {
    const { folder, number } = host;
    if (online) putOnline(folder, this.address(1));
    const cgroup = this.cgroupOf(host);
    mkdirSync(join(cgroup, "launcher"), { recursive: true });
    const log = openSync(join(folder, "log"), "w");
    const env = {
      PATH,
      HOST_DIR: folder,
      CGROUP: cgroup,
      BRIDGE: this.network.bridge,
      LINK: this.network.link(number),
      MAC: `02:74:73:64:00:${number.toString(16).padStart(2, "0")}`,
      ADDRESS: this.address(number),
      MACHINE: this.network.link(number),
    };
    const script = join(packageRoot, "sandbox/run-host.sh");
    spawn("sh", [script], { env, cwd: "/", detached: true, stdio: ["ignore", log, log] }).unref();
    closeSync(log);
    await until(() => populated(cgroup), 10);
  }

  isRunning(host: PlacedHost): boolean {
    return populated(join(this.cgroupOf(host), "launcher"));
  }

  isOnline({ folder }: PlacedHost): boolean {
    return existsSync(join(folder, "gateway"));
  }

  async reboot(host: PlacedHost): Promise<boolean> {
    const [init] = processesIn(join(this.cgroupOf(host), "host/payload/init.scope"));
    if (init === undefined) return true;
    process.kill(init, REBOOT);
    return until(() => !existsSync(`/proc/${init}`), this.bootSeconds);
  }

  async halt(host: PlacedHost): Promise<void> {
    await destroyCgroup(this.cgroupOf(host));
    await this.network.unplug(host.number);
  }

  async tearDown(): Promise<void> {
    await destroyCgroup(this.cgroup);
    await this.network.down();
  }

  private cgroupOf({ number }: HostRecord): string {
    return join(this.cgroup, String(number));
  }
}
