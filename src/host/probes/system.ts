import type { ValueMap } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { properties } from "../probe.js";
import { factGroup } from "./fact-group.js";
import { describeNetwork } from "./network.js";

const DISTRIBUTIONS: Record<string, string> = {
  rhel: "RedHat",
  centos: "CentOS",
  almalinux: "AlmaLinux",
  arch: "Archlinux",
};

export const system = factGroup(
  "system facts",
  `hostname nodename architecture machine kernel system distribution distribution_version distribution_major_version
   distribution_minor_version distribution_release os_family pkg_mgr service_mgr machine_id memtotal_mb swaptotal_mb processor_vcpus processor_nproc selinux`,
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
      ...(ID === "debian" &&
        /^\d+\./.test(debian) && { distribution_minor_version: debian.trim().replace(/.*\./, "") }),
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

export const network = factGroup(
  "network facts",
  "default_ipv4 default_ipv6 all_ipv4_addresses all_ipv6_addresses interfaces interface_details",
  // These only look up a route, and send nothing.
  (gateway) => sh`ip -json address; printf '\0'
    ip -json -4 route get 8.8.8.8 2> /dev/null || ${gateway === "" ? sh`true` : sh`ip -json route get ${gateway}`}; printf '\0'
    ip -json -6 route get 2404:6800:400a:800::1012 2> /dev/null || true`,
  describeNetwork,
);

export const name = factGroup(
  "the host's full name",
  "fqdn domain",
  sh`name=$(uname -n); echo "$name"; timeout 10 getent hosts "$name" || true`,
  ([text = ""]) => {
    const [nodename = "", , ...names] = text.trim().split(/\s+/);
    const fqdn = names.find((each) => /^(?![\d.]+$).*\./.test(each)) ?? names[0] ?? nodename;
    return { fqdn, domain: fqdn.split(".").slice(1).join(".") };
  },
);

export const account = factGroup(
  "the user's facts",
  "user_id user_uid user_gid user_dir user_shell env user_gecos real_user_id effective_user_id real_group_id effective_group_id",
  sh`getent passwd "$(id -u)"; printf '\0'; env -0 -u LC_ALL`,
  ([passwd = "", ...variables]) => {
    const [user_id = "", , uid, gid, user_gecos = "", user_dir = "", user_shell = ""] = passwd.trim().split(":");
    const env = Object.fromEntries(variables.filter(Boolean).map((each) => each.split(/=(.*)/s, 2)));
    const [user_uid, user_gid] = [Number(uid), Number(gid)];
    const ids = {
      real_user_id: user_uid,
      effective_user_id: user_uid,
      real_group_id: user_gid,
      effective_group_id: user_gid,
    };
    return { user_id, user_uid, user_gid, user_gecos, user_dir, user_shell, env, ...ids };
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
export const moment = factGroup(
  "the time",
  "date_time memfree_mb memory_mb swapfree_mb uptime_seconds",
  sh`date ${`+${Object.entries(CLOCK)
    .map((pair) => pair.join("="))
    .join("%n")}`}; printf '\0'; show /proc/meminfo; show /proc/uptime`,
  ([clock = "", memory = "", uptime = ""]) => {
    const time = properties(clock);
    const iso8601 = new Date(Number(time.epoch) * 1000 || 0).toISOString().replace(".000", "");
    const [total = 0, free = 0, cached = 0, buffers = 0, swap = 0, swapFree = 0, swapCached = 0] =
      "MemTotal MemFree Cached Buffers SwapTotal SwapFree SwapCached".split(" ").map((key) => megabytes(memory, key));
    const available = free + cached + buffers;
    return {
      date_time: { ...time, iso8601 },
      memfree_mb: free,
      swapfree_mb: swapFree,
      memory_mb: {
        real: { total, free, used: total - free },
        nocache: { free: available, used: total - available },
        swap: { total: swap, free: swapFree, used: swap - swapFree, cached: swapCached },
      },
      uptime_seconds: Number.parseInt(uptime, 10),
    };
  },
  true,
);
