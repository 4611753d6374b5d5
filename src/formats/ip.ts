import { isIPv4, isIPv6 } from "node:net";

/** An IPv4 or IPv6 address with the length of its network's prefix. */
export class IpNetwork {
  readonly bits: number;
  readonly size: bigint;
  readonly first: bigint;
  readonly last: bigint;

  constructor(
    readonly version: 4 | 6,
    readonly address: bigint,
    readonly prefix: number,
  ) {
    this.bits = version === 4 ? 32 : 128;
    this.size = 1n << BigInt(this.bits - prefix);
    this.first = address - (address % this.size);
    this.last = this.first + this.size - 1n;
  }

  /** Reads `ADDRESS`, `ADDRESS/PREFIX` or `ADDRESS/NETMASK`. Undefined for any other text. */
  static parse(text: string): IpNetwork | undefined {
    const [written = "", mask, ...more] = text.split("/");
    const address = addressOf(written);
    if (address === undefined || more.length > 0) return undefined;
    const [version, bits] = isIPv4(written) ? ([4, 32] as const) : ([6, 128] as const);
    const ones = /^(1*)0*$/.exec(
      addressOf(mask ?? "")
        ?.toString(2)
        .padStart(bits, "0") ?? "x",
    )?.[1]?.length;
    const prefix = mask === undefined ? bits : /^\d+$/.test(mask) ? Number(mask) : ones;
    return prefix === undefined || prefix > bits ? undefined : new IpNetwork(version, address, prefix);
  }

  /** An address of this version as text. */
  show(address: bigint = this.address): string {
    const [count, width] = this.version === 4 ? [4, 8] : [8, 16];
    const parts = Array.from({ length: count }, (_, at) =>
      BigInt.asUintN(width, address >> BigInt((count - 1 - at) * width)),
    );
    if (this.version === 4) return parts.join(".");
    const full = parts.map((part) => part.toString(16)).join(":");
    const [zeros] = [...full.matchAll(/(?:^|:)0(?::0)+(?::|$)/g)].sort(
      (a, b) => b[0].split("0").length - a[0].split("0").length,
    );
    return zeros ? `${full.slice(0, zeros.index)}::${full.slice(zeros.index + zeros[0].length)}` : full;
  }

  cidr(address: bigint = this.address): string {
    return `${this.show(address)}/${this.prefix}`;
  }

  contains(other: IpNetwork): boolean {
    return other.version === this.version && other.first >= this.first && other.last <= this.last;
  }
}

function addressOf(text: string): bigint | undefined {
  if (isIPv4(text)) return text.split(".").reduce((sum, part) => (sum << 8n) + BigInt(part), 0n);
  if (!isIPv6(text) || text.includes("%")) return undefined;
  const hex = text.replace(/[\d.]+\.\d+$/, (v4) =>
    (addressOf(v4) ?? 0n).toString(16).padStart(8, "0").replace(/^..../, "$&:"),
  );
  const [head = [], tail = []] = hex.split("::").map((side) => side.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return groups.reduce((sum, group) => (sum << 16n) + BigInt(`0x${group}`), 0n);
}
