import { isMap, truthy } from "../../common/value.js";
import { CONTAINER_KEYS } from "../../formats/quadlet/container-keys.js";
import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { containersIn } from "../../host/probes/containers.js";
import type { Module } from "../module.js";
import { type ObjectArgs, objectModule } from "./support/object-module.js";
import { inPodman, reachableHome } from "./support/podman-user.js";
import { after, flag, items, joined, pairs, type QuadletTable, quotedPairs, text } from "./support/quadlet-text.js";
import { requireUnit } from "./support/without-unit.js";

const FLAGS = [
  "interactive",
  "no_healthcheck",
  "passwd",
  "privileged",
  "publish_all",
  "rm",
  "rmi",
  "tty",
  "unsetenv_all",
];
const lower = (value: string): string => value.toLowerCase();

const table: QuadletTable = {
  type: "container",
  keys: CONTAINER_KEYS,
  options: `arch authfile attach blkio_weight blkio_weight_device cgroupns cgroup_conf cgroup_parent chrootdirs cidfile
    conmon_pidfile cpus cpuset_cpus cpuset_mems cpu_period cpu_quota cpu_rt_period cpu_rt_runtime cpu_shares
    decryption_key device_cgroup_rule device_read_bps device_read_iops device_write_bps device_write_iops
    env_merge gpus group_entry hostuser hooks_dir image_volume init_ctr init_path interactive ipc kernel_memory
    label_file mac_address memory memory_reservation memory_swap memory_swappiness no_healthcheck no_hosts
    oom_kill_disable oom_score_adj os passwd passwd_entry personality pid pid_file platform preserve_fd
    preserve_fds privileged publish_all rdt_class requires restart_policy retry retry_delay rm rmi
    seccomp_policy security_opt shm_size_systemd systemd timeout tls_verify tty umask unsetenv unsetenv_all uts
    variant volumes_from cmd_args`.split(/\s+/),
  spellings: {
    ...Object.fromEntries(FLAGS.map((name) => [name, flag])),
    annotation: pairs,
    cap_add: joined,
    cap_drop: joined,
    command: (value, name) => (value === "" ? [""] : joined(value, name)),
    env: quotedPairs,
    etc_hosts: (value) => items(value, ":"),
    label: quotedPairs,
    log_opt: (value) => items(value).map((each) => each.replace(/^max_size=/, "max-size=")),
    sysctl: pairs,
    tmpfs: (value) =>
      isMap(value)
        ? Object.entries(value).map(([path, options]) => (truthy(options) ? `${path}:${text(options)}` : path))
        : items(value),
    blkio_weight_device: (value, name) =>
      joined(
        items(value, ":").map((each) => `--blkio-weight-device ${each}`),
        name,
      ),
    cmd_args: (value) => items(value),
    env_merge: after("--env "),
    no_hosts: (value) => [`--no-hosts=${text(value)}`],
    oom_kill_disable: after("--oom-kill-disable="),
    requires: (value, name) => after("--requires ")(items(value).join(), name),
    restart_policy: after("--restart "),
    systemd: after("--systemd=", lower),
    tls_verify: after("--tls-verify=", lower),
  },
  derive({ user, security_opt, log_level, debug }) {
    const [name = "", group] = typeof user === "string" ? user.split(":") : [];
    const others = Array.isArray(security_opt) ? security_opt.filter((each) => each !== "no-new-privileges") : [];
    const confined = Array.isArray(security_opt) && others.length < security_opt.length;
    return {
      ...(group !== undefined && { user: name, group }),
      ...(confined && { no_new_privileges: true, security_opt: others }),
      global_args: [log_level, debug && "debug"].flatMap((level) => (level ? `--log-level ${text(level)}` : [])),
    };
  },
};

export const podmanContainer: Module<ObjectArgs> = objectModule({
  table,
  check: (args) => requireUnit(table, args),
  *plan({ name, force_delete = true, delete_volumes, delete_depend }, host) {
    const home = reachableHome(host);
    const all = home === undefined ? [] : host.see(containersIn(home));
    const found = all.find((each) => each.name === name || (name.length >= 12 && each.id.startsWith(name)));
    if (home === undefined || !found) return { result: { actions: [], container: {} } };
    const options = [
      force_delete === true && "--force",
      delete_volumes === true && "--volumes",
      delete_depend === true && "--depend",
    ];
    const run = sh`podman rm --ignore ${options} -- ${name} > /dev/null`;
    const predicts = [
      predict(
        containersIn(home),
        all.filter((each) => each !== found),
      ),
    ];
    // A unit that ran it stops, or starts another.
    yield* inPodman(home, { action: "delete", kind: "container", id: name, run, predicts, opaque: true }, host);
    return { result: { actions: [`deleted ${name}`], container: {} } };
  },
});
