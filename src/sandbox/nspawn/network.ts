import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { run } from "../machine.js";

const FORWARDING = "/proc/sys/net/ipv4/ip_forward";

/** The bridge that joins one sandbox's hosts to each other and to this machine. */
export class Network {
  /** Also the prefix of each host's link, and the name of the NAT table. */
  readonly bridge: string;
  private readonly subnetFile: string;
  /** Exists while NAT is set up, and holds the machine's forwarding setting from before. */
  private readonly natFile: string;

  constructor(sandbox: string, folder: string) {
    this.bridge = `tsd${createHash("sha256").update(sandbox).digest("hex").slice(0, 6)}`;
    this.subnetFile = join(folder, "subnet");
    this.natFile = join(folder, "nat");
  }

  /** The machine is number 1. */
  address(number: number): string {
    return `${readFileSync(this.subnetFile, "utf8")}.${number}`;
  }

  link(number: number): string {
    return `${this.bridge}-${number}`;
  }

  async up(): Promise<void> {
    if (!existsSync(this.subnetFile)) writeFileSync(this.subnetFile, await this.freeSubnet());
    if (!(await this.links()).includes(this.bridge)) {
      // Left to itself a bridge borrows a port's address, and changes it when that host reboots.
      await run("ip", "link", "add", this.bridge, "address", "02:74:73:64:00:01", "type", "bridge");
    }
    await run("ip", "address", "replace", `${this.address(1)}/24`, "dev", this.bridge);
    await run("ip", "link", "set", this.bridge, "up");
  }

  /** Lets hosts that have a default route reach whatever this machine can. */
  async share(): Promise<void> {
    if (!existsSync(this.natFile)) writeFileSync(this.natFile, readFileSync(FORWARDING));
    const rule = `ip saddr ${this.address(0)}/24 oifname != "${this.bridge}" masquerade`;
    const chain = `chain out { type nat hook postrouting priority srcnat; ${rule}; }`;
    await run("nft", `${this.dropTable()}; table ip ${this.bridge} { ${chain}; }`);
    writeFileSync(FORWARDING, "1");
  }

  async unplug(number: number): Promise<void> {
    // The kernel may be removing it already, with the host's namespace.
    await run("ip", "link", "delete", this.link(number)).catch(() => undefined);
  }

  async down(): Promise<void> {
    if (existsSync(this.natFile)) {
      await run("nft", this.dropTable());
      const otherSandboxes = /^table ip tsd[0-9a-f]{6}$/m.test(await run("nft", "list", "tables"));
      if (!otherSandboxes) writeFileSync(FORWARDING, readFileSync(this.natFile));
      rmSync(this.natFile);
    }
    if ((await this.links()).includes(this.bridge)) await run("ip", "link", "delete", this.bridge);
  }

  /** Adding first makes the deletion succeed whether or not the table was there. */
  private dropTable(): string {
    return `add table ip ${this.bridge}; delete table ip ${this.bridge}`;
  }

  private async links(): Promise<string[]> {
    return (await run("ip", "-brief", "link")).split("\n").map((line) => line.split(/[@\s]/)[0] ?? "");
  }

  /** The search starts at a place given by the name, so that two new sandboxes rarely race for one subnet. */
  private async freeSubnet(): Promise<string> {
    const routes = await run("ip", "-4", "route", "show", "table", "all");
    const first = Number.parseInt(this.bridge.slice(-2), 16);
    for (let offset = 0; offset < 256; offset++) {
      const subnet = `10.213.${(first + offset) % 256}`;
      if (!routes.includes(`${subnet}.`)) return subnet;
    }
    throw new Problem("sandbox", "no subnet of 10.213.0.0/16 is free for the sandbox");
  }
}
