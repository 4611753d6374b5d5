import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { sh } from "../formats/shell.js";
import type { Backend, HostRecord, PlacedHost, Progress } from "./backend.js";
import { answers, bootFailure, type Endpoint, knownHostsLine, scanHostKey } from "./boot.js";
import { exclusively, makeKey, obstacle, replaceFile, requireRoot, run, until, userFolder } from "./machine.js";
import { Nspawn } from "./nspawn/nspawn.js";
import { inspectImage } from "./vm/images.js";
import { Qemu, requireQemu } from "./vm/qemu.js";

const NSPAWN_STATE = "/var/lib/tsdeploy-sandbox";

export interface SandboxHost {
  readonly name: string;
  /** Where the other hosts reach it. This machine reaches an nspawn host there too. */
  readonly address: string;
  /** For a virtual machine: the port of 127.0.0.1 that leads to its sshd. */
  readonly port?: number;
  readonly running: boolean;
  readonly online: boolean;
}

export interface WantedHost {
  readonly name: string;
  /** An account to create, with passwordless sudo. */
  readonly login?: string;
  /** The config for a new virtual machine whose image boots through Ignition. */
  readonly ignition?: string;
}

export interface UpOptions {
  readonly online?: boolean;
  /** The disk that new virtual machines boot, from now on. */
  readonly image?: string;
  readonly progress?: Progress;
}

/** A named set of throwaway hosts on this machine, which outlive the process that started them. All are of one kind. */
export class Sandbox {
  readonly privateKey: string;
  readonly knownHosts: string;
  private readonly folder: string;
  private readonly backend: Backend;

  /** The hosts are virtual machines if `vm` says so, or if this user has made the sandbox that way. */
  constructor(
    private readonly name: string = process.env.TSDEPLOY_SANDBOX || "default",
    vm = false,
  ) {
    if (!/^\w[\w-]{0,39}$/.test(name)) {
      throw new Problem("sandbox", `TSDEPLOY_SANDBOX is "${name}"`, {
        hint: "use up to 40 letters, digits and dashes",
      });
    }
    const [own, shared] = [join(userFolder("STATE"), "sandbox", name), join(NSPAWN_STATE, name)];
    if (vm && !obstacle() && existsSync(shared)) {
      throw new Problem("sandbox", `the sandbox "${name}" has nspawn hosts, and cannot have virtual machines too`, {
        hint: "run sandbox down first, or name another sandbox with TSDEPLOY_SANDBOX",
      });
    }
    if (vm) requireQemu();
    else if (!existsSync(own)) requireRoot();
    this.folder = vm || existsSync(own) ? own : shared;
    this.backend = this.folder === own ? new Qemu(own) : new Nspawn(name, shared);
    this.privateKey = join(this.folder, "id_ed25519");
    this.knownHosts = join(this.folder, "known_hosts");
  }

  list(): SandboxHost[] {
    return this.hosts().map((host) => this.describe(host));
  }

  /** The first address of the hosts' subnet, once a host has been up. Under nspawn it is this machine's. */
  get gateway(): string {
    return this.backend.address(1);
  }

  /** Creates and boots those of the hosts that are not running, and waits until each takes logins. */
  async up(
    wanted: readonly WantedHost[],
    { online = false, image, progress = () => {} }: UpOptions = {},
  ): Promise<SandboxHost[]> {
    const running = this.hosts().filter((host) => this.backend.isRunning(host));
    const ready = ({ name, login = "root" }: WantedHost): boolean =>
      running.some((host) => host.name === name && host.logins.includes(login));
    const disk = image === undefined ? undefined : (await inspectImage(image)).path;
    if (online || disk || !wanted.every(ready)) {
      await this.locked(async () => {
        mkdirSync(join(this.folder, "hosts"), { recursive: true, mode: 0o700 });
        await this.create(wanted, { online, image: disk, progress }).catch(async (error: unknown) => {
          if (this.hosts().length === 0) await this.remove();
          throw error;
        });
        await Promise.all(wanted.map((host) => this.start(host, online, progress)));
      });
    }
    return wanted.map(({ name }) => this.describe(this.host(name)));
  }

  /** Removes the named hosts, or all. With the last one goes everything but the cached image. */
  down(names: readonly string[] = []): Promise<string[]> {
    return this.locked(async () => {
      const doomed = names.length > 0 ? names.map((name) => this.host(name)) : this.hosts();
      for (const host of doomed) {
        await this.backend.halt(host);
        rmSync(join(host.folder, "host.json"), { force: true });
        rmSync(host.folder, { recursive: true, force: true });
      }
      if (this.hosts().length > 0) this.writeKnownHosts();
      else await this.remove();
      return doomed.map((host) => host.name);
    });
  }

  async reboot(name: string): Promise<void> {
    const host = this.host(name);
    if (this.backend.isRunning(host) && !(await this.backend.reboot(host, (script) => this.ssh(name, script))))
      throw bootFailure(host, "did not shut down");
    if (this.backend.isRunning(host)) await this.awaitBoot(host);
    else await this.up([{ name }]);
  }

  /** Ends a host at once, as a power cut does. `up` boots it again. */
  powerOff(name: string): Promise<void> {
    return this.backend.halt(this.host(name));
  }

  /** Where this machine reaches a host's sshd. */
  endpoint({ address, port }: SandboxHost): Endpoint {
    return port === undefined ? { host: address, port: 22 } : { host: "127.0.0.1", port };
  }

  /** The arguments with which OpenSSH's `ssh` reaches a host as root. */
  sshArguments(name: string): string[] {
    const described = this.describe(this.host(name));
    // Without the bridge, the address would be routed off this machine.
    if (!described.running)
      throw new Problem("sandbox", `${name} is not running`, { hint: `tsdeploy sandbox up ${name}` });
    const { host, port } = this.endpoint(described);
    const options = [
      `UserKnownHostsFile="${this.knownHosts}"`,
      `Port=${port}`,
      "StrictHostKeyChecking=yes",
      "IdentitiesOnly=yes",
      "BatchMode=yes",
      "KexAlgorithms=curve25519-sha256",
    ];
    return ["-F", "none", "-i", this.privateKey, ...options.flatMap((each) => ["-o", each]), `root@${host}`];
  }

  private ssh(name: string, script: string): Promise<string> {
    return run("ssh", "-o", "ConnectTimeout=60", ...this.sshArguments(name), script);
  }

  private locked<T>(work: () => Promise<T>): Promise<T> {
    return exclusively(`sandbox-${process.getuid?.()}-${this.name}`, work);
  }

  private async remove(): Promise<void> {
    await this.backend.tearDown();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async create(
    wanted: readonly WantedHost[],
    { online, image: given, progress }: UpOptions & { progress: Progress },
  ): Promise<void> {
    await this.backend.prepare(online === true);
    if (!existsSync(this.privateKey)) await makeKey(this.privateKey);
    const chosen = join(this.folder, "image");
    const earlier = existsSync(chosen) ? readFileSync(chosen, "utf8") : undefined;
    const image = given ?? earlier;
    const existing =
      image === earlier ? undefined : this.hosts().find((host) => wanted.some(({ name }) => name === host.name));
    if (existing)
      throw new Problem("sandbox", `${existing.name} exists already, and keeps the disk that it has`, {
        hint: `tsdeploy sandbox down ${existing.name}`,
      });
    if (image !== undefined) replaceFile(chosen, image);
    for (const { name, ignition } of wanted) {
      const hosts = this.hosts();
      if (hosts.some((host) => host.name === name)) continue;
      let number = 2;
      while (hosts.some((host) => host.number === number)) number++;
      if (number > 254) throw new Problem("sandbox", "a sandbox holds 253 hosts at most", { hint: "use --limit" });
      const folder = join(this.folder, "hosts", String(number));
      rmSync(folder, { recursive: true, force: true });
      const hostname = name.replace(/[^A-Za-z0-9.]+/g, "-").slice(0, 63);
      const made = await this.backend.create(
        { number, folder, hostname, loginKey: `${this.privateKey}.pub`, image, ignition },
        progress,
      );
      this.save({ name, number, folder, ...made, logins: [] });
    }
  }

  private async start({ name, login = "root" }: WantedHost, online: boolean, progress: Progress): Promise<void> {
    const before = this.describe(this.host(name));
    if (!before.running || (online && !before.online)) {
      progress(`booting ${name} at ${before.address}`);
      if (before.running && this.backend.kind === "vm")
        await this.backend.reboot(this.host(name), (script) => this.ssh(name, script));
      await this.backend.halt(this.host(name));
      await this.backend.launch(this.host(name), online);
    }
    await this.awaitBoot(this.host(name));
    const host = this.host(name);
    if (login !== "root" && !host.logins.includes(login)) await this.ssh(name, this.loginScript(login));
    this.save({ ...host, logins: [...new Set([...host.logins, "root", login])] });
  }

  /** Only our own images take the sandbox's key for every account. */
  private loginScript(login: string): string {
    return sh`set -e; id -u -- ${login} || useradd --create-home --shell /bin/bash -- ${login}
      (umask 077; printf '"%s" ALL=(ALL:ALL) NOPASSWD: ALL\n' ${login} >> /etc/sudoers.d/sandbox)
      [ ! -e /etc/ssh/sandbox_authorized_keys ] || exit 0
      cd "$(getent passwd ${login} | cut -d : -f 6)"; umask 077; mkdir -p .ssh
      printf '\n%s' ${readFileSync(`${this.privateKey}.pub`, "utf8")} >> .ssh/authorized_keys
      chown -R ${login}: .ssh; restorecon -R .ssh 2> /dev/null || true`.text;
  }

  /** Waits until root can sign in, and the system has started. A new host's sshd may be up before it has root's key. */
  private async awaitBoot(host: PlacedHost): Promise<void> {
    const endpoint = this.endpoint(this.describe(host));
    let refusal: string | undefined;
    let restarted = false;
    const signsIn = async (): Promise<boolean> => {
      restarted = (await this.backend.recover?.(host)) ?? false;
      if (restarted) return true;
      if (!this.backend.isRunning(host)) throw bootFailure(host, "stopped while booting");
      if (!(await answers(endpoint))) return false;
      // Until the first login, cloud-init may still replace the host's key.
      if (host.port !== undefined && host.logins.length === 0)
        this.save({ ...host, hostKey: await scanHostKey(endpoint) });
      // A unit of the user's that fails makes the system "degraded", which is no failure to boot.
      refusal = await this.ssh(host.name, "timeout 120 systemctl is-system-running --wait; true").then(
        () => undefined,
        (error: Problem) => error.details.output ?? error.message,
      );
      return refusal === undefined;
    };
    if (!(await until(signsIn, this.backend.bootSeconds)))
      throw bootFailure(
        host,
        refusal ? `does not let root sign in: ${refusal.trim().split("\n").at(-1)}` : "did not start sshd",
      );
    if (restarted) await this.awaitBoot(host);
  }

  private describe(host: PlacedHost): SandboxHost {
    const { name, number, port } = host;
    const { backend } = this;
    return {
      name,
      address: backend.address(number),
      port,
      running: backend.isRunning(host),
      online: backend.isOnline(host),
    };
  }

  private hosts(): PlacedHost[] {
    const hosts = join(this.folder, "hosts");
    return (existsSync(hosts) ? readdirSync(hosts) : [])
      .map((number) => join(hosts, number))
      .filter((folder) => existsSync(join(folder, "host.json")))
      .map((folder) => ({ ...(JSON.parse(readFileSync(join(folder, "host.json"), "utf8")) as HostRecord), folder }))
      .sort((a, b) => a.number - b.number);
  }

  private host(name: string): PlacedHost {
    const hosts = this.hosts();
    const host = hosts.find((each) => each.name === name);
    if (host) return host;
    const names = hosts.map((each) => each.name);
    throw new Problem("sandbox", `there is no sandbox host "${name}"`, {
      hint: suggest(name, names) ?? `tsdeploy sandbox up ${name}`,
    });
  }

  private save({ folder, ...record }: PlacedHost): void {
    replaceFile(join(folder, "host.json"), JSON.stringify(record));
    this.writeKnownHosts();
  }

  private writeKnownHosts(): void {
    const lines = this.hosts().map((host) => knownHostsLine(this.endpoint(this.describe(host)), host.hostKey));
    replaceFile(this.knownHosts, lines.join(""));
  }
}
