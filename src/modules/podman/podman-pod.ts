import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import type { Module } from "../module.js";
import { type ObjectArgs, objectModule } from "./support/object-module.js";
import { inPodman, inspected, reachableHome } from "./support/podman-user.js";
import { after, debugging, type QuadletTable, text } from "./support/quadlet-text.js";
import { requireUnit } from "./support/without-unit.js";

const table: QuadletTable = {
  type: "pod",
  keys: { name: "PodName", network: "Network", publish: "PublishPort", volume: "Volume", debug: "GlobalArgs" },
  options: `add_host cgroup_parent blkio_weight cpuset_cpus cpuset_mems cpu_shares cpus device device_read_bps
    device_write_bps dns dns_opt dns_search gidmap exit_policy gpus hostname infra_command infra_conmon_pidfile
    infra_image infra_name ip ip6 label label_file mac_address memory memory_swap pid pod_id_file restart_policy
    security_opt share share_parent shm_size shm_size_systemd subgidname subuidname sysctl uidmap userns uts
    volumes_from`.split(/\s+/),
  spellings: {
    debug: debugging,
    dns_opt: after("--dns-option "),
    exit_policy: after("--exit-policy="),
    restart_policy: after("--restart="),
    share_parent: (value) => [`--share-parent=${text(value).toLowerCase()}`],
  },
};

export const podmanPod: Module<ObjectArgs> = objectModule({
  table,
  check: (args) => requireUnit(table, args),
  *plan({ name }, host) {
    const home = reachableHome(host);
    if (home === undefined || host.see(inspected(home, "pod", [name])).length === 0)
      return { result: { actions: [], pod: {} } };
    const run = sh`podman pod rm --force --ignore -- ${name} > /dev/null`;
    const predicts = [predict(inspected(home, "pod", [name]), [])];
    yield* inPodman(
      home,
      { action: "delete", kind: "pod", id: name, reason: "with its containers", run, predicts, opaque: true },
      host,
    );
    return { result: { actions: [`deleted ${name}`], pod: {} } };
  },
});
