import { Problem } from "../../common/diagnostic.js";
import type { ValueMap } from "../../common/value.js";

/** What `ip -json address` says of one interface. */
interface Link {
  readonly ifname: string;
  readonly address?: string;
  readonly mtu: number;
  readonly link_type?: string;
  readonly operstate?: string;
  readonly flags?: readonly string[];
  readonly addr_info?: readonly {
    family: string;
    local: string;
    prefixlen: number;
    broadcast?: string;
    scope: string;
  }[];
}

interface Route {
  readonly dev?: string;
  readonly gateway?: string;
  readonly prefsrc?: string;
}

function rows<T>(text: string): T[] {
  try {
    return [JSON.parse(text.trim() || "[]") as T].flat() as T[];
  } catch {
    throw new Problem("host", "cannot read network facts: ip printed no JSON");
  }
}

function dotted(bits: number): string {
  return [24, 16, 8, 0].map((shift) => (bits >>> shift) & 255).join(".");
}

function describeAddress({
  family,
  local,
  prefixlen,
  broadcast = "",
  scope,
}: NonNullable<Link["addr_info"]>[number]): ValueMap {
  const mask = prefixlen === 0 ? 0 : -1 << (32 - prefixlen);
  const bits = local.split(".").reduce((sum, part) => (sum << 8) | Number(part), 0);
  const prefix = String(prefixlen);
  return family === "inet"
    ? { address: local, broadcast, netmask: dotted(mask), network: dotted(bits & mask), prefix }
    : { address: local, prefix, scope };
}

function describeLink({
  ifname,
  address,
  mtu,
  link_type: type = "unknown",
  operstate,
  flags = [],
  addr_info = [],
}: Link): ValueMap {
  const [[ipv4, ...secondaries] = [], ipv6 = []] = ["inet", "inet6"].map((family) =>
    addr_info.filter((each) => each.family === family).map(describeAddress),
  );
  return {
    device: ifname,
    active: operstate !== "DOWN",
    mtu,
    type,
    promisc: flags.includes("PROMISC"),
    ...(address !== undefined && type !== "loopback" && { macaddress: address }),
    ...(ipv4 && { ipv4 }),
    ...(secondaries.length > 0 && { ipv4_secondaries: secondaries }),
    ...(ipv6.length > 0 && { ipv6 }),
  };
}

/** Ansible's network facts, from the host's addresses and its IPv4 and IPv6 routes to the outside. */
export function describeNetwork([addresses = "", route4 = "", route6 = ""]: string[]): ValueMap {
  const links = rows<Link>(addresses);
  const all = (family: string): string[] =>
    links.flatMap(({ addr_info = [] }) =>
      addr_info.filter((each) => each.family === family && each.scope !== "host").map(({ local }) => local),
    );
  const outward = (text: string): ValueMap => {
    const [{ dev, gateway, prefsrc } = {}] = rows<Route>(text);
    const link = links.find(({ ifname }) => ifname === dev);
    const own = links.flatMap(({ addr_info = [] }) => addr_info).find(({ local }) => local === prefsrc);
    if (!link || !own) return {};
    return {
      address: own.local,
      interface: link.ifname,
      macaddress: link.address ?? "",
      mtu: link.mtu,
      type: link.link_type ?? "unknown",
      prefix: String(own.prefixlen),
      ...(gateway !== undefined && { gateway }),
      ...(own.family === "inet" && { alias: link.ifname }),
      ...describeAddress(own),
    };
  };
  return {
    default_ipv4: outward(route4),
    default_ipv6: outward(route6),
    all_ipv4_addresses: all("inet"),
    all_ipv6_addresses: all("inet6"),
    interfaces: links.map(({ ifname }) => ifname),
    interface_details: Object.fromEntries(links.map((link) => [link.ifname.replace(/[-:]/g, "_"), describeLink(link)])),
  };
}
