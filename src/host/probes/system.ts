import { sh } from "../../formats/shell.js";
import type { ValueMap } from "../../template/value.js";
import { defineProbe, properties, succeeded } from "../probe.js";

const DISTRIBUTIONS: Record<string, string> = {
  rhel: "RedHat",
  centos: "CentOS",
  almalinux: "AlmaLinux",
  arch: "Archlinux",
};

/** The keys of `ansible_facts`. Each is also a variable, with `ansible_` before it. */
export const FACT_NAMES: readonly string[] = [
  "hostname",
  "nodename",
  "architecture",
  "kernel",
  "distribution",
  "distribution_version",
  "distribution_major_version",
  "distribution_release",
  "os_family",
];

export const systemFacts = defineProbe<ValueMap>({
  name: "system facts",
  batch: 1,
  script: () => sh`uname -nrm; cat /etc/os-release 2> /dev/null || cat /usr/lib/os-release`,
  parse(reply) {
    const text = succeeded(reply, "system facts");
    const [nodename = "", kernel = "", architecture = ""] = text.split(/\s/);
    const {
      ID = "linux",
      ID_LIKE = "",
      VERSION_ID = "",
      VERSION_CODENAME = "",
    } = properties(text.replace(/["']/g, ""));
    const distribution = DISTRIBUTIONS[ID] ?? ID.charAt(0).toUpperCase() + ID.slice(1);
    const family = `${ID} ${ID_LIKE}`;
    return [
      {
        hostname: nodename.replace(/\..*/, ""),
        nodename,
        architecture,
        kernel,
        distribution,
        distribution_version: VERSION_ID,
        distribution_major_version: VERSION_ID.replace(/\..*/, ""),
        distribution_release: VERSION_CODENAME,
        os_family: /debian|ubuntu/.test(family) ? "Debian" : /fedora|rhel/.test(family) ? "RedHat" : distribution,
      },
    ];
  },
});
