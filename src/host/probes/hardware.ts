import type { Value, ValueMap } from "../../common/value.js";
import { parseJson } from "../../common/value.js";
import { readIniSections } from "../../formats/ini.js";
import { fixed } from "../../formats/python/format.js";
import { sh } from "../../formats/shell.js";
import { properties } from "../probe.js";
import { factGroup } from "./fact-group.js";

/** Ansible's names for what `systemd-detect-virt` prints, where they differ. */
const HYPERVISORS: Readonly<Record<string, string>> = {
  qemu: "kvm",
  amazon: "kvm",
  google: "kvm",
  bochs: "kvm",
  vmware: "VMware",
  oracle: "virtualbox",
  microsoft: "VirtualPC",
  "lxc-libvirt": "lxc",
  "systemd-nspawn": "container",
  "container-other": "container",
};

const virtualization = factGroup(
  "the virtualization facts",
  "virtualization_type virtualization_role virtualization_tech_guest virtualization_tech_host",
  sh`systemd-detect-virt --container || true; systemd-detect-virt --vm || true; ! grep -qs '^kvm ' /proc/modules || echo kvm`,
  ([text = ""]) => {
    const [container = "none", machine = "none", hosting] = text.trim().split("\n");
    const named = (name: string): string => (Object.hasOwn(HYPERVISORS, name) ? (HYPERVISORS[name] ?? name) : name);
    const guest = [container, machine].find((each) => each !== "none");
    return {
      virtualization_type: guest ? named(guest) : (hosting ?? "NA"),
      virtualization_role: guest ? "guest" : hosting ? "host" : "NA",
      virtualization_tech_guest: [
        ...(container === "none" ? [] : [container, "container"]),
        ...(machine === "none" ? [] : [named(machine)]),
      ],
      virtualization_tech_host: hosting ? [hosting] : [],
    };
  },
);

const DMI =
  "bios_date bios_vendor bios_version board_name board_vendor board_version chassis_vendor product_name product_serial product_uuid product_version system_vendor";

const machine = factGroup(
  "the hardware facts",
  `${DMI} processor processor_count processor_cores processor_threads_per_core`,
  sh`show /proc/cpuinfo; for name in ${DMI.replace("system_vendor", "sys_vendor").split(" ")}; do show "/sys/devices/virtual/dmi/id/$name"; done`,
  ([cpus = "", ...dmi]) => {
    const values = (key: string): string[] =>
      [...cpus.matchAll(new RegExp(`^(?:${key})\\s*: *(.*)$`, "gm"))].map(([, value = ""]) => value);
    const cores = Number(values("cpu cores")[0] ?? 1);
    return {
      ...Object.fromEntries(DMI.split(" ").map((name, index) => [name, dmi[index]?.trim() || "NA"])),
      processor: values("processor|vendor_id|model name"),
      processor_count: new Set(values("physical id")).size || values("processor").length,
      processor_cores: cores,
      processor_threads_per_core: Math.floor(Number(values("siblings")[0] ?? cores) / cores),
    };
  },
);

/** The rows of `findmnt --json` or `lsblk --json`. */
function rowsOf(text: string): Record<string, string | number | boolean | null>[] {
  const [rows = []] = Object.values(parseJson(text) ?? {}) as ValueMap[][];
  return rows as Record<string, string | number | boolean | null>[];
}

const mounts = factGroup(
  "the mounts",
  "mounts",
  // A network share that has gone would never answer.
  sh`findmnt --list --json --output SOURCE,TARGET,FSTYPE,OPTIONS,UUID; printf '\0'
    findmnt --list --noheadings --output TARGET | while IFS= read -r target; do
      timeout 5 stat --file-system --printf '%S %b %a %c %d %n\0' -- "$target" 2> /dev/null || true
    done`,
  ([table = "", ...usages]) => ({
    mounts: rowsOf(table)
      .filter(({ source, fstype }) => /^[/\\]|:\//.test(String(source)) && fstype !== "none")
      .map(({ source, target, fstype, options, uuid }): Value => {
        const usage = usages.find((each) => each.split(" ").slice(5).join(" ") === target);
        const [size = 0, blocks = 0, free = 0, inodes = 0, freeInodes = 0] = usage?.split(" ").map(Number) ?? [];
        const [, device = "", bound] = /^(.*?)(\[.*\])?$/.exec(String(source)) ?? [];
        return {
          mount: target ?? null,
          device,
          fstype: fstype ?? null,
          options: `${options}${bound ? ",bind" : ""}`,
          dump: 0,
          passno: 0,
          uuid: uuid ?? "N/A",
          ...(usage && {
            size_total: size * blocks,
            size_available: size * free,
            block_size: size,
            block_total: blocks,
            block_available: free,
            block_used: blocks - free,
            inode_total: inodes,
            inode_available: freeInodes,
            inode_used: inodes - freeInodes,
          }),
        };
      }),
  }),
);

function humanSize(bytes: number): string {
  const power = Math.max(0, Math.floor(Math.log2(bytes || 1) / 10));
  return `${fixed(bytes / 1024 ** power, 2)} ${power === 0 ? "Bytes" : `${"KMGTPE"[power - 1]}B`}`;
}

const devices = factGroup(
  "the block devices",
  "devices",
  sh`lsblk --all --list --json --bytes --output KNAME,PKNAME,NAME,TYPE,SIZE,LOG-SEC,RM,ROTA,MODEL,VENDOR,SERIAL,SCHED,DISC-GRAN,UUID,LABEL,SUBSYSTEMS`,
  ([text = ""]) => {
    const rows = rowsOf(text);
    const common = ({ kname, size, "log-sec": sector, uuid, label }: (typeof rows)[number]): ValueMap => ({
      size: humanSize(Number(size)),
      sectors: Number(size) / 512,
      sectorsize: String(sector),
      holders: rows.filter((each) => each.pkname === kname && each.type !== "part").map(({ name }) => name ?? null),
      links: { uuids: uuid ? [uuid] : [], labels: label ? [label] : [] },
    });
    const describe = (row: (typeof rows)[number]): ValueMap => ({
      ...common(row),
      model: row.model ?? null,
      vendor: row.vendor === null ? null : String(row.vendor).trim(),
      ...(row.serial && { serial: row.serial }),
      removable: String(Number(row.rm)),
      rotational: String(Number(row.rota)),
      scheduler_mode: row.sched ?? "",
      support_discard: String(row["disc-gran"]),
      partitions: Object.fromEntries(
        rows
          .filter((each) => each.pkname === row.kname && each.type === "part")
          .map((each) => [
            each.kname,
            { ...common(each), sectorsize: Number(each["log-sec"]), uuid: each.uuid ?? null },
          ]),
      ),
    });
    return {
      devices: Object.fromEntries(rows.filter(({ type }) => type !== "part").map((row) => [row.kname, describe(row)])),
    };
  },
);

const setup = factGroup(
  "the system's settings",
  "lsb dns apparmor fips kernel_version userspace_bits userspace_architecture local systemd",
  sh`if command -v lsb_release > /dev/null; then lsb_release -a 2> /dev/null; printf '\0'; else show /etc/lsb-release; fi
    show /etc/resolv.conf; show /proc/sys/crypto/fips_enabled
    uname -v; uname -m; getconf LONG_BIT; systemctl --version | head -n 1; [ ! -e /sys/kernel/security/apparmor ] || echo enabled; printf '\0'
    for file in /etc/ansible/facts.d/*.fact; do
      [ -f "$file" ] || continue
      printf '%s\0' "$file"; if [ -x "$file" ]; then "$file" || true; printf '\0'; else show "$file"; fi
    done`,
  ([release = "", resolver = "", fips = "", rest = "", ...local]) => {
    const [kernel = "", machine = "", bits = "", systemd = "", apparmor = ""] = rest.split("\n");
    const said = properties(
      release.replace(
        /^(?:Distributor |DISTRIB_)?(\w+)(?::\s*|=)"?(.*?)"?$/gm,
        (_, key: string, value: string) => `${key.toLowerCase()}=${value}`,
      ),
    );
    const words = (key: string): string[] =>
      [...resolver.matchAll(new RegExp(`^${key}\\s+(.*)`, "gm"))].flatMap(([, line = ""]) => line.trim().split(/\s+/));
    const dns = { nameservers: words("nameserver"), search: words("search"), domain: words("domain")[0] ?? "" };
    return {
      lsb: { ...said, ...(said.release && { major_release: said.release.replace(/\..*/, "") }) },
      dns: Object.fromEntries(Object.entries(dns).filter(([, value]) => value.length > 0)),
      apparmor: { status: apparmor || "disabled" },
      fips: fips.trim() === "1",
      kernel_version: kernel,
      userspace_bits: bits,
      userspace_architecture: machine === "x86_64" && bits === "32" ? "i386" : machine,
      systemd: { version: Number(/\d+/.exec(systemd)?.[0]) },
      local: Object.fromEntries(
        local.flatMap((path, index) => {
          const text = local[index + 1];
          return index % 2 || text === undefined
            ? []
            : [[path.replace(/^.*\/|\.fact$/g, ""), parseJson(text) ?? readIniSections(text, true)]];
        }),
      ),
    };
  },
);

const KEY_TYPES = ["rsa", "ecdsa", "ed25519"];

const programs = factGroup(
  "the host's Python and keys",
  `python python_version ${KEY_TYPES.map((type) => `ssh_host_key_${type}_public`).join(" ")}`,
  sh`! command -v python3 || python3 --version; printf '\0'; for type in ${KEY_TYPES}; do show "/etc/ssh/ssh_host_$type"_key.pub; done`,
  ([python = "", ...keys]) => {
    const [, executable, version = ""] = /^(.*)\nPython (\S+)/.exec(python) ?? [];
    const [major = 0, minor = 0, micro = 0] = version.split(".").map((part) => Number.parseInt(part, 10));
    return {
      ...(executable && {
        python: {
          executable,
          type: "cpython",
          version: { major, minor, micro },
          version_info: [major, minor, micro, "final", 0],
        },
        python_version: version,
      }),
      ...Object.fromEntries(
        KEY_TYPES.flatMap((type, index) =>
          keys[index] ? [[`ssh_host_key_${type}_public`, keys[index].split(" ")[1]?.trim()]] : [],
        ),
      ),
    };
  },
);

export const HARDWARE_GROUPS = [virtualization, machine, mounts, devices, setup, programs];
