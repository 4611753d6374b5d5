import { isMap, truthy, UNKNOWN, type Value, type ValueMap } from "../../common/value.js";
import { parseUnit } from "../../formats/quadlet/definitions.js";
import { unitKey } from "../../formats/quadlet/names.js";
import { type LiveNetwork, networkDifferences } from "../../formats/quadlet/objects.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { containersIn } from "../../host/probes/containers.js";
import { networkNamed } from "../../host/probes/podman.js";
import type { Module } from "../module.js";
import { BeyondUs } from "../support/beyond-us.js";
import { type ObjectArgs, objectModule } from "./support/object-module.js";
import { inPodman, reachableHome } from "./support/podman-user.js";
import { items, type QuadletTable, quadletText, quotedPairs } from "./support/quadlet-text.js";

const inLowerCase = (option: string): string => option.replace(/=(True|False)$/, (flag) => flag.toLowerCase());

const table: QuadletTable = {
  type: "network",
  keys: {
    name: "NetworkName",
    internal: "Internal",
    driver: "Driver",
    gateway: "Gateway",
    disable_dns: "DisableDNS",
    subnet: "Subnet",
    ip_range: "IPRange",
    ipv6: "IPv6",
    opt: "Options",
    dns: "DNS",
    ipam_driver: "IPAMDriver",
    label: "Label",
    interface_name: "InterfaceName",
  },
  spellings: { label: (value, name) => (truthy(value) ? quotedPairs(value, name) : []) },
  derive: ({ opt = [] }, newer): ValueMap => (newer ? { opt: items(opt).map(inLowerCase) } : { interface_name: null }),
};

/** The options of `podman network create`, by their names. */
function create(name: string, options: Readonly<Record<string, Value | undefined>>): Script {
  const words = Object.entries(options).flatMap(([option, value]) =>
    value === undefined ? [] : items(value).map((each) => inLowerCase(`--${option.replace("_", "-")}=${each}`)),
  );
  return sh`podman network create ${words} -- ${name} > /dev/null`;
}

function createAsAsked(args: ObjectArgs): Script {
  const {
    name,
    internal,
    driver,
    gateway,
    disable_dns,
    subnet,
    ip_range,
    ipv6,
    opt = [],
    dns,
    ipam_driver,
    label,
    interface_name,
  } = args;
  const options = {
    internal,
    driver,
    gateway,
    disable_dns,
    subnet,
    ip_range,
    ipv6,
    dns,
    ipam_driver,
    label,
    interface_name,
  };
  return create(name, { ...options, opt: items(opt).map(inLowerCase) });
}

function createAsItWas(name: string, live: LiveNetwork): Script {
  const { subnets = [], routes = [] } = live;
  return create(name, {
    driver: live.driver,
    internal: live.internal,
    ipv6: live.ipv6_enabled,
    disable_dns: !live.dns_enabled,
    interface_name: live.network_interface,
    ipam_driver: live.ipam_options?.driver,
    dns: [...(live.network_dns_servers ?? [])],
    label: { ...live.labels },
    opt: { ...live.options },
    subnet: subnets.map(({ subnet }) => subnet),
    gateway: subnets.flatMap(({ gateway }) => gateway ?? []),
    ip_range: subnets.flatMap(({ lease_range: range }) => (range ? `${range.start_ip}-${range.end_ip}` : [])),
    route: routes.map(({ destination, gateway, metric }) => [destination, gateway, metric ?? []].flat().join()),
  });
}

export const podmanNetwork: Module<ObjectArgs> = objectModule({
  table,
  *plan(args, host) {
    const { name } = args;
    const home = reachableHome(host);
    if (home === undefined) return { result: { changed: UNKNOWN, network: UNKNOWN } };
    const [id, absent] = [unitKey(home, name), args.state === "absent"];
    const query = networkNamed(id);
    const describe = (found: unknown, actions: string[]): ValueMap => ({ network: isMap(found) ? found : {}, actions });
    // What an earlier task is about to make cannot be compared yet.
    if (!absent && host.predicted(query) && host.see(query)) return { result: describe({ name: UNKNOWN }, []) };
    const live = host.see(query);
    const differences =
      live && !absent ? networkDifferences(parseUnit(quadletText(table, args, true), true), live, true) : [];
    if (absent ? !live : live && differences.length === 0) return { result: describe(live, []) };

    const users = live ? host.see(containersIn(home)).filter(({ networks }) => networks.includes(name)) : [];
    if (users.length > 0) {
      const message = `the network ${name} must ${absent ? "go" : `be made anew (${differences.join("; ")})`}, but ${users[0]?.name} is on it`;
      const hint = "remove its containers first; with state: quadlet, a change restarts them on the new network";
      if (args.force === true && !host.uncertain) throw new BeyondUs("network-in-use", message, { hint });
      host.missing(message, hint);
    }
    const exists = sh`podman network exists -- ${name}`;
    const remove = sh`podman network rm -- ${name} > /dev/null`;
    const stays = sh`{ printf '%s\n' ${`stays create network ${name} (a container is on it)`}; exit 0; }`;
    yield* inPodman(
      home,
      {
        action: absent ? "delete" : live ? "update" : "create",
        kind: "network",
        id,
        reason: differences.join("; ") || undefined,
        run: lines(live !== null && remove, !absent && createAsAsked(args)),
        undo: {
          restore: lines(
            !absent && sh`! ${exists} || ${remove} 2>&1 || ${stays}`,
            live !== null && sh`${exists} || ${createAsItWas(name, live)}`,
          ),
        },
        predicts: [
          predict(
            query,
            absent ? null : { name, driver: "bridge", internal: false, ipv6_enabled: false, dns_enabled: true },
          ),
        ],
      },
      host,
    );
    const actions = [`${absent ? "deleted" : live ? "recreated" : "created"} ${name}`];
    return {
      result: { network: absent ? {} : UNKNOWN, actions },
      afterwards: (fresh) => describe(fresh.see(query), actions),
    };
  },
});
