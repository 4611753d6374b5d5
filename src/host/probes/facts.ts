import type { ValueMap } from "../../common/value.js";
import type { Query } from "../probe.js";
import type { FactGroup } from "./fact-group.js";
import { HARDWARE_GROUPS } from "./hardware.js";
import { account, moment, name, network, system } from "./system.js";

const GROUPS = new Map(
  [system, network, name, account, moment, ...HARDWARE_GROUPS].flatMap((each) =>
    each.names.map((fact) => [fact, each] as const),
  ),
);

/** The keys of `ansible_facts`, but for those of the interfaces. Each is also a variable, with `ansible_` before it. */
export const FACT_NAMES: readonly string[] = [...GROUPS.keys()].filter((fact) => fact !== "interface_details");

/** Outside Ansible mode, only these beat an inventory's variable of the same name, and only these are read by `setup`. */
export const BASIC_FACTS: readonly string[] = [
  ...system.names.filter((fact) => fact !== "distribution_minor_version"),
  ...name.names,
  ..."default_ipv4 default_ipv6 all_ipv4_addresses all_ipv6_addresses interfaces".split(" "),
  ..."user_id user_uid user_gid user_dir user_shell env date_time memfree_mb".split(" "),
];

/** Facts of Ansible's that are not read. Taking one for undefined would give a wrong result with no warning. */
export const LACKING_FACTS: RegExp =
  /^(cmdline|proc_cmdline|device_links|lvm|loadavg|form_factor|is_chroot|flags|ssh_host_key_.*_keytype|system_capabilities.*|distribution_file_.*|chassis_.*|board_.*|selinux_python_present|locally_reachable_ips)$/;

/** The query whose answer has a fact. `user` gives the one whom the play runs as. `gateway` stands in for a route out. */
export function factQuery(fact: string, user: () => string | undefined, gateway = ""): Query<ValueMap> {
  const found = GROUPS.get(fact) as FactGroup;
  return found.query(found === network ? gateway : "", found === account ? user() : undefined);
}
