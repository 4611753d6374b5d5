import type { ValueMap } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { lines, sh } from "../../formats/shell.js";
import type { Query } from "../probe.js";
import { defineProbe, properties, succeeded } from "../probe.js";
import { describeNetwork } from "./network.js";

const DISTRIBUTIONS: Record<string, string> = {
  rhel: "RedHat",
  centos: "CentOS",
  almalinux: "AlmaLinux",
  arch: "Archlinux",
};

/** `cat`, without starting a program. */
const SHOW = sh`show() { [ ! -r "$1" ] || while IFS= read -r line || [ -n "$line" ]; do printf '%s\n' "$line"; done < "$1"; printf '\0'; }`;

/** Some of Ansible's facts, and the probe that reads them together. */
interface FactGroup {
  readonly names: readonly string[];
  readonly query: (key?: string, user?: string) => Query<ValueMap>;
}

function group(
  name: string,
  names: string,
  script: Script | ((key: string) => Script),
  parse: (parts: string[]) => ValueMap,
  lasting = false,
): FactGroup {
  const query = defineProbe<ValueMap>({
    name,
    batch: 1,
    lasting,
    script: ([key = ""]) => lines(SHOW, typeof script === "function" ? script(key) : script),
    parse: (reply) => [parse(succeeded(reply, name).split("\0"))],
  });
  return { names: names.split(/\s+/), query };
}

const system = group(
  "system facts",
  `hostname nodename architecture machine kernel system distribution distribution_version distribution_major_version
   distribution_release os_family pkg_mgr service_mgr machine_id memtotal_mb swaptotal_mb processor_vcpus processor_nproc selinux`,
  sh`uname -nrm; printf '\0'
    if [ -e /etc/os-release ]; then show /etc/os-release; else show /usr/lib/os-release; fi
    for file in /etc/debian_version /etc/machine-id /proc/meminfo /sys/devices/system/cpu/online /sys/fs/selinux/enforce; do show $file; done
    nproc; [ ! -e /run/ostree-booted ] || echo ostree`,
  ([uname = "", release = "", debian = "", machineId = "", memory = "", online = "", enforce = "", rest = ""]) => {
    const [nodename = "", kernel = "", architecture = ""] = uname.split(/\s/);
    const {
      ID = "linux",
      ID_LIKE = "",
      VERSION_ID = "",
      VERSION_CODENAME = "",
    } = properties(release.replace(/["']/g, ""));
    const distribution = DISTRIBUTIONS[ID] ?? ID.charAt(0).toUpperCase() + ID.slice(1);
    const like = `${ID} ${ID_LIKE}`;
    const family = /debian|ubuntu/.test(like) ? "Debian" : /fedora|rhel/.test(like) ? "RedHat" : distribution;
    const cpus = [...online.matchAll(/(\d+)(?:-(\d+))?/g)].reduce(
      (sum, [, from, to = from]) => sum + Number(to) - Number(from) + 1,
      0,
    );
    const nproc = Number.parseInt(rest, 10);
    return {
      hostname: nodename.replace(/\..*/, ""),
      nodename,
      architecture,
      machine: architecture,
      kernel,
      system: "Linux",
      distribution,
      distribution_version: ID === "debian" && /^\d/.test(debian) ? debian.trim() : VERSION_ID,
      distribution_major_version: VERSION_ID.replace(/\..*/, ""),
      distribution_release: VERSION_CODENAME,
      os_family: family,
      pkg_mgr: rest.includes("ostree")
        ? "atomic_container"
        : family === "Debian"
          ? "apt"
          : family === "RedHat"
            ? "dnf"
            : "unknown",
      service_mgr: "systemd",
      machine_id: machineId.trim(),
      memtotal_mb: megabytes(memory, "MemTotal"),
      swaptotal_mb: megabytes(memory, "SwapTotal"),
      processor_vcpus: cpus || nproc,
      processor_nproc: nproc,
      selinux:
        enforce === ""
          ? { status: "disabled" }
          : { status: "enabled", mode: enforce.startsWith("1") ? "enforcing" : "permissive" },
    } as ValueMap;
  },
);

function megabytes(meminfo: string, key: string): number {
  return Math.floor(Number(new RegExp(`^${key}:\\s*(\\d+)`, "m").exec(meminfo)?.[1] ?? 0) / 1024);
}

const network = group(
  "network facts",
  "default_ipv4 default_ipv6 all_ipv4_addresses all_ipv6_addresses interfaces",
  // These only look up a route, and send nothing.
  (gateway) => sh`ip -json address; printf '\0'
    ip -json -4 route get 8.8.8.8 2> /dev/null || ${gateway === "" ? sh`true` : sh`ip -json route get ${gateway}`}; printf '\0'
    ip -json -6 route get 2404:6800:400a:800::1012 2> /dev/null || true`,
  describeNetwork,
);

const name = group(
  "the host's full name",
  "fqdn domain",
  sh`name=$(uname -n); echo "$name"; timeout 10 getent hosts "$name" || true`,
  ([text = ""]) => {
    const [nodename = "", , ...names] = text.trim().split(/\s+/);
    const fqdn = names.find((each) => /^(?![\d.]+$).*\./.test(each)) ?? names[0] ?? nodename;
    return { fqdn, domain: fqdn.split(".").slice(1).join(".") };
  },
);

const account = group(
  "the user's facts",
  "user_id user_uid user_gid user_dir user_shell env",
  sh`getent passwd "$(id -u)"; printf '\0'; env -0 -u LC_ALL`,
  ([passwd = "", ...variables]) => {
    const [user_id = "", , uid, gid, , user_dir = "", user_shell = ""] = passwd.trim().split(":");
    const env = Object.fromEntries(variables.filter(Boolean).map((each) => each.split(/=(.*)/s, 2)));
    return { user_id, user_uid: Number(uid), user_gid: Number(gid), user_dir, user_shell, env };
  },
);

const CLOCK = {
  year: "%Y",
  month: "%m",
  day: "%d",
  hour: "%H",
  minute: "%M",
  second: "%S",
  epoch: "%s",
  epoch_int: "%s",
  date: "%F",
  time: "%T",
  weekday: "%A",
  weekday_number: "%w",
  weeknumber: "%W",
  iso8601_basic: "%Y%m%dT%H%M%S%6N",
  iso8601_basic_short: "%Y%m%dT%H%M%S",
  tz: "%Z",
  tz_offset: "%z",
};

/** These differ at every look, so a run keeps its first. */
const moment = group(
  "the time",
  "date_time memfree_mb",
  sh`date ${`+${Object.entries(CLOCK)
    .map((pair) => pair.join("="))
    .join("%n")}`}; printf '\0'; show /proc/meminfo`,
  ([clock = "", memory = ""]) => {
    const time = properties(clock);
    const iso8601 = new Date(Number(time.epoch) * 1000 || 0).toISOString().replace(".000", "");
    return { date_time: { ...time, iso8601 }, memfree_mb: megabytes(memory, "MemFree") };
  },
  true,
);

const GROUPS = new Map(
  [system, network, name, account, moment].flatMap((each) => each.names.map((fact) => [fact, each] as const)),
);

/** The keys of `ansible_facts`. Each is also a variable, with `ansible_` before it. */
export const FACT_NAMES: readonly string[] = [...GROUPS.keys()];

/** The query whose answer has a fact. `user` gives the one whom the play runs as. `gateway` stands in for a route out. */
export function factQuery(fact: string, user: () => string | undefined, gateway = ""): Query<ValueMap> {
  const found = GROUPS.get(fact) as FactGroup;
  return found.query(found === network ? gateway : "", found === account ? user() : undefined);
}
