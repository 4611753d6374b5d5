import { Problem } from "../../common/diagnostic.js";
import { integer } from "../../common/numeral.js";
import { toText, truthy, type Value } from "../../common/value.js";
import { IpNetwork } from "../../formats/ip.js";
import type { Helpers } from "./helper.js";
import { asNumber, choose, strict, underEachName, wrong } from "./helper.js";

// The filters of ansible.utils. Each gives false for a value that is no address.

/** `written` is the text that `net` was read from. Null means that the answer does not apply to it. */
type Query = (net: IpNetwork, written: string) => Value;

function within(...ranges: string[]): Query {
  return (net, written) =>
    ranges.some((range) => IpNetwork.parse(range)?.contains(new IpNetwork(net.version, net.address, net.bits)))
      ? written
      : null;
}

const isPrivate = within(
  ..."0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 192.168.0.0/16 198.18.0.0/15".split(
    " ",
  ),
  ..."198.51.100.0/24 203.0.113.0/24 240.0.0.0/4 ::/127 ::ffff:0:0/96 100::/64 2001::/23 2001:db8::/32 fc00::/7 fe80::/10".split(
    " ",
  ),
);
const isMulticast = within("224.0.0.0/4", "ff00::/8");
const isHost = (net: IpNetwork): boolean =>
  net.address !== net.first || (net.version === 4 && net.size <= 2n) || net.size === 1n;
const netmask = (net: IpNetwork): string => net.show((1n << BigInt(net.bits)) - net.size);
const hostmask = (net: IpNetwork): string => net.show(net.size - 1n);

/** The addresses that hosts can have are all but the first and the last, unless there are only two. */
function usable(pick: (first: bigint, last: bigint, net: IpNetwork) => bigint[]): Query {
  return (net, written) => {
    if (!written.includes("/")) throw new Problem("type", "expected a network, such as 10.0.0.0/24");
    const [first, last] = net.size === 2n ? [net.first, net.last] : [net.first + 1n, net.last - 1n];
    const picked = pick(first, last, net);
    return picked.every((each) => each >= first && each <= last)
      ? picked.map((each) => net.show(each)).join("-")
      : null;
  };
}

/** Each key lists the names of one query. */
const QUERIES: Readonly<Record<string, Query>> = {
  "": (net, written) => (written.includes("/") ? net.cidr() : net.show()),
  "address ip": (net) => (isHost(net) || net.version === 6 ? net.show() : null),
  "address/prefix host/prefix gateway gw hostnet router": (net) =>
    (net.size <= 2n || ![net.first, net.last].includes(net.address)) && net.cidr(),
  bool: () => true,
  broadcast: (net) => (net.size > 2n ? net.show(net.last) : null),
  cidr: (net) => net.cidr(),
  host: (net) => (isHost(net) ? net.cidr() : null),
  "hostmask wildcard": hostmask,
  int: (net, written) => (written.includes("/") ? `${net.address}/${net.prefix}` : integer(net.address)),
  "ip/prefix": (net) => (net.size > 1n && isHost(net) ? net.cidr() : null),
  ip_netmask: (net) => (net.size > 1n && isHost(net) ? `${net.show()} ${netmask(net)}` : null),
  "ipv4 v4": (net, written) => net.version === 4 && written,
  "ipv6 v6": (net, written) => (net.version === 6 ? written : `::ffff:${net.show()}/${net.prefix + 96}`),
  first_usable: usable((first) => [first]),
  last_usable: usable((_, last) => [last]),
  next_usable: usable((_, __, net) => [net.address + 1n]),
  previous_usable: usable((_, __, net) => [net.address - 1n]),
  range_usable: usable((first, last) => [first, last]),
  "link-local": within("169.254.0.0/16", "fe80::/10"),
  "loopback lo": within("127.0.0.0/8", "::1"),
  multicast: isMulticast,
  unicast: (net, written) => (isMulticast(net, written) ? null : written),
  private: isPrivate,
  public: (net, written) => (isPrivate(net, written) || isMulticast(net, written) ? null : written),
  net: (net) => (net.size > 1n && net.address === net.first ? net.cidr() : null),
  netmask,
  "network network_id": (net) => net.show(net.first),
  "network/prefix subnet": (net) => net.cidr(net.first),
  network_netmask: (net) => `${net.show(net.first)} ${netmask(net)}`,
  network_wildcard: (net) => `${net.show(net.first)} ${hostmask(net)}`,
  prefix: (net) => net.prefix,
  revdns: (net) =>
    net.version === 4
      ? `${net.show().split(".").reverse().join(".")}.in-addr.arpa.`
      : `${[...net.address.toString(16).padStart(32, "0")].reverse().join(".")}.ip6.arpa.`,
  size: (net) => integer(net.size),
  size_usable: (net) => integer(net.size > 2n ? net.size - 2n : 2n * (net.size - 1n)),
  type: (net) => (net.size > 1n && net.address === net.first ? "network" : "address"),
  version: (net) => net.version,
  wrap: (net, written) =>
    net.version === 4 ? written : `[${net.show()}]${written.includes("/") ? `/${net.prefix}` : ""}`,
};
const NAMED = underEachName(QUERIES);

function read(value: Value): IpNetwork | undefined {
  const text = toText(value);
  return /^\d{1,10}$/.test(text) && Number(text) < 2 ** 32 ? new IpNetwork(4, BigInt(text), 32) : IpNetwork.parse(text);
}

/** A negative index counts from the end. */
function nth({ first, last, size }: IpNetwork, index: Value): bigint | undefined {
  const at = BigInt(Math.trunc(asNumber(index)));
  return at >= size || -at > size ? undefined : at < 0n ? last + 1n + at : first + at;
}

function ipaddr(value: Value, query: Value = "", version?: 4 | 6): Value {
  if (Array.isArray(value)) return value.map((each) => ipaddr(each, query, version)).filter(truthy);
  const [net, written, name] = [read(value), toText(value), toText(query)];
  if (!net || (version && net.version !== version)) return false;
  if (/^-?\d+$/.test(name))
    return net.size === 1n ? ipaddr(value) : nth(net, name) !== undefined && net.cidr(nth(net, name));
  const range = IpNetwork.parse(name);
  return range ? (range.contains(net) ? written : null) : choose(name, NAMED, "query of an address")(net, written);
}

function ipsubnet(value: Value, size: Value = "", index: Value = null): Value {
  const net = read(value);
  if (!net) return false;
  if (size === "") return net.cidr(net.first);
  const prefix = asNumber(size);
  if (prefix < 0 || prefix > net.bits) return false;
  const around = new IpNetwork(net.version, net.address, prefix);
  if (net.size === 1n) return around.cidr(around.first);
  if (prefix < net.prefix) throw new Problem("type", `a /${net.prefix} has no subnets of size /${prefix}`);
  const count = net.size / around.size;
  if (index === null) return String(count);
  const at = BigInt(Math.trunc(asNumber(index))) + (asNumber(index) < 0 ? count : 0n);
  return at >= 0n && at < count && around.cidr(net.first + at * around.size);
}

function ipwrap(value: Value): Value {
  return Array.isArray(value) ? value.map(ipwrap) : ipaddr(value, "wrap") || value;
}

export const networkHelpers: Helpers = {
  ipaddr: strict("value query?", (value, query) => ipaddr(value, query)),
  ipv4: strict("value query?", (value, query) => ipaddr(value, query, 4)),
  ipv6: strict("value query?", (value, query) => ipaddr(value, query, 6)),
  ipwrap: strict("value", ipwrap),
  ipsubnet: strict("value query? index?", ipsubnet),
  ipmath: strict("value amount", (value, amount) => {
    const net = read(value) ?? wrong("an IP address", value);
    return net.show(net.address + BigInt(Math.trunc(asNumber(amount))));
  }),
  nthhost: strict("value query", (value, index) => {
    const net = read(value);
    return net !== undefined && nth(net, index) !== undefined && net.show(nth(net, index));
  }),
};
