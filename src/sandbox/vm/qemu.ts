import { createSocket } from "node:dgram";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { packageRoot } from "../../common/package-root.js";
import type { Backend, HostRecord, NewHost, PlacedHost, Progress } from "../backend.js";
import { findProgram, until } from "../machine.js";
import { Daemon } from "./daemon.js";
import { createOverlay, debianImage } from "./images.js";
import { writeProvisioning } from "./provision.js";
import { type Accelerator, accelerator, QEMU, qemuArguments } from "./qemu-arguments.js";

export function requireQemu(): void {
  const missing = [QEMU, "qemu-img", "ssh", "ssh-keyscan"].filter((program) => !findProgram(program));
  if (missing.length === 0) return;
  throw new Problem("sandbox", `virtual machines need programs that are not installed: ${missing.join(", ")}`, {
    hint: "install QEMU and OpenSSH: apt-get install qemu-system qemu-utils, dnf install qemu-kvm qemu-img, or brew install qemu",
  });
}

/** Hosts with a kernel of their own, run by QEMU as the user. They are reached through ports of the loopback. */
export class Qemu implements Backend {
  readonly kind = "vm";
  private readonly switch: Daemon;

  constructor(private readonly folder: string) {
    this.switch = new Daemon(folder, "switch");
  }

  get bootSeconds(): number {
    return Number(process.env.TSDEPLOY_SANDBOX_BOOT_SECONDS) || (this.accelerator === "tcg" ? 900 : 300);
  }

  /** The subnet exists only among the hosts, so every sandbox can have the same one. */
  address(number: number): string {
    return `10.214.0.${number}`;
  }

  async prepare(): Promise<void> {
    requireQemu();
    if (this.switch.pid !== undefined) return;
    // Hosts that are running send to the port that the switch had before.
    if (!existsSync(this.switchFile)) writeFileSync(this.switchFile, String(await freePort()));
    await this.switch.start(process.execPath, (word) => [
      join(packageRoot, "sandbox/switch.js"),
      this.switchPort,
      word,
    ]);
  }

  async create(host: NewHost, progress: Progress): Promise<Pick<HostRecord, "port">> {
    const image = host.image ?? (await debianImage(progress));
    writeProvisioning(host, this.address(host.number));
    await createOverlay(image, join(host.folder, "disk.qcow2"));
    if (this.accelerator === "tcg")
      progress("this machine has no KVM for you, so the host is emulated, and takes minutes to boot");
    return { port: await freePort() };
  }

  async launch(host: PlacedHost, online: boolean): Promise<void> {
    const args = qemuArguments(host, online || this.isOnline(host), Number(this.switchPort), this.accelerator);
    if (online) writeFileSync(join(host.folder, "online"), "");
    rmSync(join(host.folder, "log"), { force: true });
    await new Daemon(host.folder, "qemu").start(QEMU, (word) => ["-name", word, ...args]);
  }

  /** Inside another virtual machine, KVM may open and then fail at some instruction of the guest. QEMU then only pauses. */
  async recover(host: PlacedHost): Promise<boolean> {
    const log = join(host.folder, "qemu.log");
    if (!existsSync(log) || !/^KVM( internal error|: entry failed)|kvm run failed/m.test(readFileSync(log, "utf8")))
      return false;
    writeFileSync(this.brokenKvmFile, "");
    await this.halt(host);
    await this.launch(host, false);
    return true;
  }

  isRunning({ folder }: PlacedHost): boolean {
    return new Daemon(folder, "qemu").pid !== undefined;
  }

  isOnline({ folder }: PlacedHost): boolean {
    return existsSync(join(folder, "online"));
  }

  async reboot(host: PlacedHost, ssh: (script: string) => Promise<string>): Promise<boolean> {
    // A host whose sshd is broken gets the reset button. Either way QEMU ends, and the sandbox starts it again.
    const asked = await ssh(
      "systemd-run --quiet --on-active=1 --timer-property=AccuracySec=1s systemctl poweroff",
    ).catch(() => undefined);
    if (asked === undefined) await this.halt(host);
    return until(() => !this.isRunning(host), this.bootSeconds);
  }

  halt({ folder }: PlacedHost): Promise<void> {
    return new Daemon(folder, "qemu").kill();
  }

  tearDown(): Promise<void> {
    return this.switch.kill();
  }

  private get accelerator(): Accelerator {
    return existsSync(this.brokenKvmFile) ? "tcg" : accelerator();
  }

  private get brokenKvmFile(): string {
    return join(this.folder, "broken-kvm");
  }

  private get switchFile(): string {
    return join(this.folder, "switch.port");
  }

  private get switchPort(): string {
    return readFileSync(this.switchFile, "utf8");
  }
}

/** A port of the loopback that is free for both TCP and UDP. */
async function freePort(): Promise<number> {
  const [server, socket] = [createServer(), createSocket("udp4")];
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address() as AddressInfo;
  const free = await new Promise<boolean>((resolve) =>
    socket.once("error", () => resolve(false)).bind(port, "127.0.0.1", () => resolve(true)),
  );
  await Promise.all([
    new Promise((resolve) => server.close(resolve)),
    new Promise<void>((resolve) => socket.close(resolve)),
  ]);
  return free ? port : freePort();
}
