import type { UnitFile } from "../unit-file.js";

/** The parts of `podman network inspect` that a `.network` decides. */
export interface LiveNetwork {
  readonly driver: string;
  readonly subnets?: readonly {
    readonly subnet: string;
    readonly gateway?: string;
    readonly lease_range?: { readonly start_ip: string; readonly end_ip: string };
  }[];
  readonly internal: boolean;
  readonly ipv6_enabled: boolean;
  readonly dns_enabled: boolean;
  readonly network_interface?: string;
  readonly network_dns_servers?: readonly string[];
  readonly labels?: Readonly<Record<string, string>>;
  readonly options?: Readonly<Record<string, string>>;
  readonly routes?: readonly { readonly destination: string; readonly gateway: string; readonly metric?: number }[];
  readonly ipam_options?: { readonly driver?: string };
}

/** The parts of `podman volume inspect` that a `.volume` decides. */
export interface LiveVolume {
  readonly Driver: string;
  readonly Labels?: Readonly<Record<string, string>> | null;
  readonly Options?: Readonly<Record<string, string>> | null;
}

/** A key, what Podman has, and what the unit wants. Undefined wants nothing. */
type Row = readonly [string, unknown, unknown];

function differences(rows: readonly Row[]): string[] {
  const show = (value: unknown): string => String(value ?? "") || "not set";
  return rows
    .filter(([, has, wants]) => wants !== undefined && show(has) !== show(wants))
    .map(([key, has, wants]) => `${key} is ${show(has)}, not ${show(wants)}`);
}

function pairs(words: readonly string[]): string[] {
  return [...new Map(words.map((word) => [word.split("=")[0], word.replace(/([%$])\1/g, "$1")])).values()].sort();
}

function entries(map: Readonly<Record<string, string>> | null | undefined): string[] {
  return Object.entries(map ?? {})
    .map(([key, value]) => `${key}=${value}`)
    .sort();
}

/** Podman stores an IPv4 subnet by its first address, and an IPv6 one in its shortest form. */
function canonical(address: string): string {
  const [ip = "", bits] = address.split("/");
  if (ip.includes(":"))
    return [URL.canParse(`http://[${ip}]`) ? new URL(`http://[${ip}]`).hostname.slice(1, -1) : ip, bits]
      .filter(Boolean)
      .join("/");
  return bits === undefined ? ip : `${bounds(address)[0]}/${bits}`;
}

function bounds(cidr: string): [string, string] {
  const [ip = "", bits = "32"] = cidr.split("/");
  const size = 2 ** (32 - Number(bits));
  const first = Math.floor(ip.split(".").reduce((sum, part) => sum * 256 + Number(part), 0) / size) * size;
  const text = (value: number): string => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255).join(".");
  return [text(first), text(first + size - 1)];
}

/** How a network differs from its unit. With `partly`, PodmanArgs or a specifier, only what the unit plainly says is compared. */
export function networkDifferences(unit: UnitFile, live: LiveNetwork, partly = false): string[] {
  const all = (key: string): string[] => unit.all("Network", key);
  const exact = !partly && all("PodmanArgs").length === 0;
  const orElse = <T>(value: T | undefined, fallback: T): T | undefined => value ?? (exact ? fallback : undefined);
  const list = (values: string[]): string[] | undefined =>
    values.some((each) => /[%$]/.test(each)) ? undefined : orElse(values.length > 0 ? values : undefined, []);
  const driver = orElse(unit.last("Network", "Driver"), "bridge");
  const subnets = all("Subnet").map(canonical);
  const options = pairs(unit.words("Network", "Options"));
  const parent = options.find((each) => each.startsWith("parent="))?.slice(7);
  // Podman stores Docker's options under names of its own.
  const renamed = options.some((each) => each.startsWith("com.docker."));
  const disabled = unit.flag("Network", "DisableDNS");
  return differences([
    ["Driver", live.driver, driver],
    ["IPAMDriver", live.ipam_options?.driver, unit.last("Network", "IPAMDriver")],
    ["Internal", live.internal, orElse(unit.flag("Network", "Internal"), false)],
    [
      "IPv6",
      live.ipv6_enabled,
      subnets.some((each) => each.includes(":")) || orElse(unit.flag("Network", "IPv6"), false),
    ],
    // Only a bridge has DNS.
    ["DisableDNS", !live.dns_enabled, driver === "bridge" ? orElse(disabled, false) : undefined],
    ["DNS", live.network_dns_servers, list(all("DNS").map(canonical))],
    ["InterfaceName", live.network_interface, parent ?? unit.last("Network", "InterfaceName")],
    ["Label", entries(live.labels), list(pairs(unit.words("Network", "Label")))],
    [
      "Options",
      entries(live.options).map(asFlag),
      renamed ? undefined : list(options.filter((each) => !each.startsWith("parent=")).map(asFlag)),
    ],
    ...subnets.flatMap((subnet, index): Row[] => {
      const [has, gateway, range = ""] = [live.subnets?.[index], all("Gateway")[index], all("IPRange")[index]];
      const end = range.includes("-") ? range.split("-")[1] : range.includes(".") ? bounds(range)[1] : undefined;
      return [
        ["Subnet", has?.subnet, /[%$]/.test(subnet) ? undefined : subnet],
        ["Gateway", has?.gateway, gateway && canonical(gateway)],
        ["the end of IPRange", has?.lease_range?.end_ip, range === "" ? orElse(undefined, "") : end],
      ];
    }),
    [
      "the number of subnets",
      live.subnets?.length,
      subnets.length > 0 && exact && !unit.flag("Network", "IPv6") ? subnets.length : undefined,
    ],
  ]);
}

/** Podman rewrites the value of a boolean option. */
function asFlag(option: string): string {
  return option
    .replace(/^(isolate|no_default_route)=1$/, "$1=true")
    .replace(/^(isolate|no_default_route)=0$/, "$1=false");
}

export function volumeDifferences(unit: UnitFile, live: LiveVolume): string[] {
  const exact = unit.all("Volume", "PodmanArgs").length === 0;
  const wants = (value: string | undefined): string | undefined =>
    /[%$]/.test(value ?? "") ? undefined : value || (exact ? "" : undefined);
  const get = (key: string): string | undefined => unit.last("Volume", key);
  const [user, group] = [get("User"), get("Group")].map((id) => id && (/^\d+$/.test(id) ? id : "0"));
  const options = [user && `uid=${user}`, group && `gid=${group}`, get("Options")].filter(Boolean).join();
  const driver = get("Driver") ?? (exact ? "local" : undefined);
  const local: Row[] = [
    ["Device", live.Options?.device, wants(get("Device"))],
    ["Type", live.Options?.type, wants(get("Type"))],
    ["Options, with User and Group,", live.Options?.o, wants(options)],
  ];
  return differences([
    ["Driver", live.Driver, driver],
    ["Label", entries(live.Labels), wants(pairs(unit.words("Volume", "Label")).join())],
    ...(driver === "image" ? [] : local),
  ]);
}
