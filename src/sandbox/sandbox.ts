import { spawn } from "node:child_process";
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { packageRoot } from "../common/package-root.js";
import { sh } from "../formats/shell.js";
import { cgroupRoot, destroyCgroup, populated, processesIn } from "./cgroup.js";
import { createDisk, hostKey, makeKey, putOnline } from "./disk.js";
import { ensureImage } from "./image.js";
import { exclusively, PATH, requirePrograms, requireRoot, run, until } from "./machine.js";
import { Network } from "./network.js";

const STATE = "/var/lib/tsdeploy-sandbox";
/** SIGRTMIN+5, which asks systemd for a reboot even when sshd is broken. */
const REBOOT = 39;

/** What `hosts/NUMBER/host.json` holds. A folder without one was never finished. */
interface HostRecord {
  readonly name: string;
  /** Names its folder, cgroup, link and address. */
  readonly number: number;
  readonly hostKey: string;
  /** The accounts that we made so that an inventory's `ansible_user` can sign in. */
  readonly logins: readonly string[];
}

export interface SandboxHost {
  readonly name: string;
  readonly address: string;
  readonly running: boolean;
  readonly online: boolean;
}

export interface WantedHost {
  readonly name: string;
  /** An account to create, with passwordless sudo. */
  readonly login?: string;
}

export interface UpOptions {
  readonly online?: boolean;
  readonly progress?: (text: string) => void;
}

/** A named set of throwaway hosts on this machine, which outlive the process that started them. */
export class Sandbox {
  readonly privateKey: string;
  readonly knownHosts: string;
  private readonly folder: string;
  private readonly cgroup: string;
  private readonly network: Network;

  constructor(private readonly name: string = process.env.TSDEPLOY_SANDBOX || "default") {
    requireRoot();
    if (!/^\w[\w-]{0,39}$/.test(name)) {
      throw new Problem("sandbox", `TSDEPLOY_SANDBOX is "${name}"`, {
        hint: "use up to 40 letters, digits and dashes",
      });
    }
    this.folder = join(STATE, name);
    this.privateKey = join(this.folder, "id_ed25519");
    this.knownHosts = join(this.folder, "known_hosts");
    this.cgroup = join(cgroupRoot(), `tsdeploy-sandbox-${name}`);
    this.network = new Network(name, this.folder);
  }

  list(): SandboxHost[] {
    return this.records().map((record) => this.describe(record));
  }

  /** This machine's address on the bridge, once a host has been up. */
  get gateway(): string {
    return this.network.address(1);
  }

  /** Creates and boots those of the hosts that are not running, and waits until each takes logins. */
  async up(wanted: readonly WantedHost[], { online, progress = () => {} }: UpOptions = {}): Promise<SandboxHost[]> {
    const running = this.records().filter((record) => this.describe(record).running);
    const ready = ({ name, login = "root" }: WantedHost): boolean =>
      running.some((record) => record.name === name && record.logins.includes(login));
    if (online || !wanted.every(ready)) {
      requirePrograms();
      await this.locked(async () => {
        await this.create(wanted, progress);
        if (online) await this.network.share();
        await Promise.all(wanted.map((host) => this.start(host, online === true, progress)));
      });
    }
    return wanted.map(({ name }) => this.describe(this.record(name)));
  }

  /** Removes the named hosts, or all. With the last one goes everything but the cached image. */
  down(names: readonly string[] = []): Promise<string[]> {
    return this.locked(async () => {
      const doomed = names.length > 0 ? names.map((name) => this.record(name)) : this.records();
      for (const record of doomed) {
        await this.halt(record);
        rmSync(join(this.hostFolder(record), "host.json"), { force: true });
        rmSync(this.hostFolder(record), { recursive: true, force: true });
      }
      if (this.records().length > 0) {
        this.writeKnownHosts();
      } else {
        await destroyCgroup(this.cgroup);
        await this.network.down();
        rmSync(this.folder, { recursive: true, force: true });
      }
      return doomed.map((record) => record.name);
    });
  }

  async reboot(name: string): Promise<void> {
    const record = this.record(name);
    const init = (): number | undefined => processesIn(join(this.hostCgroup(record), "host/payload/init.scope"))[0];
    const old = init();
    if (old === undefined) {
      await this.up([{ name }]);
      return;
    }
    process.kill(old, REBOOT);
    if (!(await until(() => !existsSync(`/proc/${old}`), 180))) throw this.bootFailure(record, "did not shut down");
    await this.awaitBoot(record);
  }

  /** The arguments with which OpenSSH's `ssh` reaches a host as root. */
  sshArguments(name: string): string[] {
    const { address, running } = this.describe(this.record(name));
    // Without the bridge, the address would be routed off this machine.
    if (!running) throw new Problem("sandbox", `${name} is not running`, { hint: `tsdeploy sandbox up ${name}` });
    const options = [
      `UserKnownHostsFile=${this.knownHosts}`,
      "StrictHostKeyChecking=yes",
      "IdentitiesOnly=yes",
      "KexAlgorithms=curve25519-sha256",
    ];
    return ["-F", "none", "-i", this.privateKey, ...options.flatMap((each) => ["-o", each]), `root@${address}`];
  }

  private locked<T>(work: () => Promise<T>): Promise<T> {
    return exclusively(`sandbox-${this.name}`, work);
  }

  private async create(wanted: readonly WantedHost[], progress: (text: string) => void): Promise<void> {
    mkdirSync(join(this.folder, "hosts"), { recursive: true, mode: 0o700 });
    if (!existsSync(this.privateKey)) await makeKey(this.privateKey);
    await this.network.up();
    for (const { name } of wanted) {
      const records = this.records();
      if (records.some((record) => record.name === name)) continue;
      let number = 2;
      while (records.some((record) => record.number === number)) number++;
      if (number > 254) throw new Problem("sandbox", "a sandbox holds 253 hosts at most", { hint: "use --limit" });
      const folder = this.hostFolder({ number });
      rmSync(folder, { recursive: true, force: true });
      const hostname = name.replace(/[^A-Za-z0-9.]+/g, "-").slice(0, 63);
      await createDisk(folder, await ensureImage(progress), hostname, this.privateKey);
      this.save({ name, number, hostKey: hostKey(folder), logins: [] });
    }
    this.writeKnownHosts();
  }

  private async start(
    { name, login = "root" }: WantedHost,
    online: boolean,
    progress: (text: string) => void,
  ): Promise<void> {
    const record = this.record(name);
    const before = this.describe(record);
    if (!before.running || (online && !before.online)) {
      progress(`booting ${name} at ${before.address}`);
      await this.halt(record);
      if (online) putOnline(this.hostFolder(record), this.network.address(1));
      await this.launch(record);
    }
    await this.awaitBoot(record);
    if (login !== "root" && !record.logins.includes(login)) {
      const account = sh`id -u -- ${login} || useradd --create-home --shell /bin/bash -- ${login}
        printf '"%s" ALL=(ALL:ALL) NOPASSWD: ALL\n' ${login} >> /etc/sudoers.d/sandbox`;
      await run("ssh", ...this.sshArguments(name), account.text);
    }
    this.save({ ...record, logins: [...new Set([...record.logins, "root", login])] });
  }

  private async launch(record: HostRecord): Promise<void> {
    const cgroup = this.hostCgroup(record);
    mkdirSync(join(cgroup, "launcher"), { recursive: true });
    const log = openSync(join(this.hostFolder(record), "log"), "w");
    const env = {
      PATH,
      HOST_DIR: this.hostFolder(record),
      CGROUP: cgroup,
      BRIDGE: this.network.bridge,
      LINK: this.network.link(record.number),
      MAC: `02:74:73:64:00:${record.number.toString(16).padStart(2, "0")}`,
      ADDRESS: this.network.address(record.number),
      MACHINE: this.network.link(record.number),
    };
    const script = join(packageRoot, "sandbox/run-host.sh");
    spawn("sh", [script], { env, cwd: "/", detached: true, stdio: ["ignore", log, log] }).unref();
    closeSync(log);
    await until(() => populated(cgroup), 10);
  }

  private async halt(record: HostRecord): Promise<void> {
    await destroyCgroup(this.hostCgroup(record));
    await this.network.unplug(record.number);
  }

  private async awaitBoot(record: HostRecord): Promise<void> {
    const answers = (): Promise<boolean> => {
      if (!populated(this.hostCgroup(record))) throw this.bootFailure(record, "stopped while booting");
      return new Promise((resolve) => {
        const socket = connect({ host: this.network.address(record.number), port: 22, timeout: 2000 });
        const settle = (up: boolean) => (): void => {
          socket.destroy();
          resolve(up);
        };
        socket.once("data", settle(true)).once("error", settle(false)).once("timeout", settle(false));
        socket.once("end", settle(false));
      });
    };
    if (!(await until(answers, 180))) throw this.bootFailure(record, "did not start sshd");
    // A unit of the user's that fails makes the system "degraded", which is no failure to boot.
    await run("ssh", ...this.sshArguments(record.name), "timeout 120 systemctl is-system-running --wait; true");
  }

  private bootFailure(record: HostRecord, what: string): Problem {
    const output = readFileSync(join(this.hostFolder(record), "log"), "utf8")
      .split("\n")
      .slice(-20)
      .join("\n");
    return new Problem("sandbox", `the sandbox host ${record.name} ${what}`, { output });
  }

  private describe(record: HostRecord): SandboxHost {
    return {
      name: record.name,
      address: this.network.address(record.number),
      running: populated(join(this.hostCgroup(record), "launcher")),
      online: existsSync(join(this.hostFolder(record), "gateway")),
    };
  }

  private hostFolder({ number }: Pick<HostRecord, "number">): string {
    return join(this.folder, "hosts", String(number));
  }

  private hostCgroup({ number }: HostRecord): string {
    return join(this.cgroup, String(number));
  }

  private records(): HostRecord[] {
    const hosts = join(this.folder, "hosts");
    return (existsSync(hosts) ? readdirSync(hosts) : [])
      .map((number) => join(hosts, number, "host.json"))
      .filter(existsSync)
      .map((path) => JSON.parse(readFileSync(path, "utf8")) as HostRecord)
      .sort((a, b) => a.number - b.number);
  }

  private record(name: string): HostRecord {
    const records = this.records();
    const record = records.find((each) => each.name === name);
    if (record) return record;
    const names = records.map((each) => each.name);
    throw new Problem("sandbox", `there is no sandbox host "${name}"`, {
      hint: suggest(name, names) ?? `tsdeploy sandbox up ${name}`,
    });
  }

  private save(record: HostRecord): void {
    replaceFile(join(this.hostFolder(record), "host.json"), JSON.stringify(record));
  }

  private writeKnownHosts(): void {
    const entries = this.records().map((record) => `${this.network.address(record.number)} ${record.hostKey}\n`);
    replaceFile(this.knownHosts, entries.join(""));
  }
}

/** Other processes read these files without the lock, so none may see half of one. */
function replaceFile(path: string, text: string): void {
  writeFileSync(`${path}.new`, text);
  renameSync(`${path}.new`, path);
}
