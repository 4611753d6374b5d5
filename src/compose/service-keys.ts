import { CONTAINER_KEYS as KEYS } from "../formats/quadlet/container-keys.js";
import { dependsOn, links, sharedNamespace, volumesFrom } from "./dependencies.js";
import { append } from "./draft.js";
import { healthcheck, restart, stopGracePeriod } from "./lifecycle.js";
import { configs, secrets, tmpfs, volumes } from "./mounts.js";
import { extraHosts, networkMode, ports } from "./networks.js";
import type { ComposeNode } from "./node.js";
import { Text } from "./text.js";
import { addOption, type Translator, type Unit } from "./unit.js";
import { type Words, wordsOf } from "./words.js";

const single =
  (key: string): Translator =>
  (node, { draft, Container }) => {
    Container[key] = draft.plain(node);
  };
const flag =
  (key: string): Translator =>
  (node, { Container }) => {
    Container[key] = node.flag();
  };
const repeated =
  (key: string, inNet = false): Translator =>
  (node, { draft, Container, net }) =>
    append(inNet ? net : Container, key, ...draft.plainList(node));
const pairs =
  (key: string): Translator =>
  (node, { draft, Container }) => {
    Container[key] = draft.pairs(node.entries);
  };
const option =
  (name: string): Translator =>
  (node, unit) => {
    for (const each of node.items) addOption(name, each, unit);
  };
const switchOption =
  (name: string): Translator =>
  (node, { Container }) => {
    if (node.flag()) append(Container, "PodmanArgs", `--${name}`);
  };
const outsidePod =
  (key: string, shared: string, translate: Translator): Translator =>
  (node, unit) => {
    if (unit.draft.pod) unit.draft.leaveOut(node, `${unit.where}.${key}`, `a pod's containers share one ${shared}`);
    else translate(node, unit);
  };

function commandOf(node: ComposeNode, { draft }: Unit): Words {
  const command = wordsOf(node);
  if (command.stoppedAt)
    draft.warn(
      "shell-operator",
      node,
      `Compose runs no shell, and drops this command from ${command.stoppedAt} on; so does the role`,
      "to run all of it, put it inside sh -c",
    );
  return command;
}

function addGpus(node: ComposeNode, { draft, Container }: Unit): void {
  const count = node.isMap ? node.get("count")?.pin() : undefined;
  const ids =
    node.get("device_ids")?.items.map((each) => each.pin()) ??
    (/^\d{1,2}$/.test(count ?? "") ? Array.from({ length: Number(count) }, (_, index) => String(index)) : ["all"]);
  append(
    Container,
    KEYS.device,
    ...ids.map((id) => draft.templates.plain(new Text(id.includes("=") ? id : `nvidia.com/gpu=${id}`))),
  );
  draft.warn("gpu", node, "Podman finds GPUs through CDI", "on the host, run nvidia-ctk cdi generate once");
}

/** What each key of a Compose service becomes. `translateService` reads the few that depend on each other. */
export const TRANSLATORS: Readonly<Record<string, Translator>> = {
  container_name(node, { draft, Container }) {
    Container[KEYS.name] = draft.plain(node) ?? Container[KEYS.name];
  },
  entrypoint(node, unit) {
    const { words, guard } = commandOf(node, unit);
    unit.Container.Entrypoint = unit.draft.templates.json(words, guard);
  },
  command(node, unit) {
    const { words, guard } = commandOf(node, unit);
    if (words.length > 0) unit.Container.Exec = words.map((word) => unit.draft.templates.data(word, guard));
    else if (!unit.service.get("entrypoint"))
      unit.draft.leaveOut(node, "an empty command", "the image's own command runs; set Entrypoint= to clear it");
  },
  working_dir: single(KEYS.workdir),
  user: single(KEYS.user),
  read_only: flag(KEYS.read_only),
  init: flag(KEYS.init),
  shm_size: single(KEYS.shm_size),
  stop_signal: single(KEYS.stop_signal),
  pids_limit: single(KEYS.pids_limit),
  cap_add: repeated(KEYS.cap_add),
  cap_drop: repeated(KEYS.cap_drop),
  group_add: repeated(KEYS.group_add),
  dns: repeated(KEYS.dns, true),
  dns_opt: repeated(KEYS.dns_option, true),
  dns_search: repeated(KEYS.dns_search, true),
  annotations: pairs(KEYS.annotation),
  sysctls: pairs(KEYS.sysctl),
  privileged: switchOption("privileged"),
  tty: switchOption("tty"),
  stdin_open: switchOption("interactive"),
  mem_limit: option("memory"),
  mem_reservation: option("memory-reservation"),
  memswap_limit: option("memory-swap"),
  cpus: option("cpus"),
  cpuset: option("cpuset-cpus"),
  cpu_shares: option("cpu-shares"),
  cpu_period: option("cpu-period"),
  cpu_quota: option("cpu-quota"),
  oom_score_adj: option("oom-score-adj"),
  device_cgroup_rules: option("device-cgroup-rule"),
  cgroup: option("cgroupns"),
  platform: option("platform"),
  userns_mode: outsidePod("userns_mode", "user namespace", single(KEYS.userns)),
  hostname: outsidePod("hostname", "host name", single(KEYS.hostname)),
  uts: outsidePod("uts", "host name", option("uts")),
  mac_address: outsidePod("mac_address", "network", option("mac-address")),
  pid: sharedNamespace("pid"),
  ipc: sharedNamespace("ipc"),
  expose(node, unit) {
    // In a pod, every port is open to the other containers already.
    if (!unit.draft.pod) repeated(KEYS.expose)(node, unit);
  },
  devices(node, { draft, Container }) {
    for (const each of node.items) {
      const fields = ["source", "target", "permissions"].flatMap((key) => draft.plain(each.get(key)) ?? []);
      append(Container, KEYS.device, ...(each.isMap ? [fields.join(":")] : draft.plainList(each)));
    }
  },
  gpus(node, unit) {
    for (const each of node.items) addGpus(each, unit);
  },
  ulimits(node, { draft, Container }) {
    for (const [name, each] of node.entries) {
      const limits = each.isMap ? [each.get("soft"), each.get("hard")] : [each];
      append(Container, KEYS.ulimit, `${name}=${limits.flatMap((limit) => draft.plain(limit) ?? []).join(":")}`);
    }
  },
  security_opt(node, { draft, paths, Container }) {
    for (const each of node.items) {
      const [, name = "", value = "true"] = /^([^:=]*)(?:[:=](.*))?$/s.exec(each.pin()) ?? [];
      if (name === "no-new-privileges") {
        // Under AppArmor, the setting keeps a container from signalling its own processes.
        if (value === "true") Container.NoNewPrivileges = '{{ne ansible_apparmor.status "enabled"}}';
      } else if (name === "seccomp" && value !== "unconfined") {
        Container.SeccompProfile = paths.add(new Text(value), each, { isFile: true }).plain;
      } else if (name !== "") {
        const setting = name === "systempaths" ? "unmask=ALL" : `${name}=${value}`;
        append(Container, "PodmanArgs", [draft.templates.data(new Text(`--security-opt=${setting}`))]);
      }
    }
  },
  pull_policy(node, { draft, Container, service }) {
    const policy = node.pin().replace("if_not_present", "missing");
    if (service.get("build") || policy === "") return;
    if (["always", "never", "missing"].includes(policy)) Container.Pull = policy;
    else draft.leaveOut(node, `pull_policy: ${policy}`, "the image is pulled when it is missing, and by apply --pull");
  },
  logging(node, { draft, Container, where }) {
    const driver = node.get("driver")?.pin();
    if (driver === "none") Container.LogDriver = driver;
    else if (driver !== "journald")
      draft.leaveOut(node, `${where}.logging`, "the output goes to the journal, and journald.conf limits its size");
  },
  deploy(node, unit) {
    const { draft, Container, where } = unit;
    const [limits, reservations] = ["limits", "reservations"].map((key) => node.get("resources")?.get(key));
    addOption("cpus", limits?.get("cpus"), unit);
    addOption("memory", limits?.get("memory"), unit);
    addOption("memory-reservation", reservations?.get("memory"), unit);
    Container[KEYS.pids_limit] ??= draft.plain(limits?.get("pids"));
    for (const each of reservations?.get("devices")?.items ?? []) addGpus(each, unit);
    draft.leaveOutOthers(node, ["resources", "replicas", "restart_policy"], `${where}.deploy`);
    draft.leaveOutOthers(limits, ["cpus", "memory", "pids"], `${where}.deploy.resources.limits`);
    draft.leaveOutOthers(reservations, ["memory", "devices"], `${where}.deploy.resources.reservations`);
    if (node.get("restart_policy")) restart(node.get("restart_policy") as ComposeNode, unit);
  },
  restart(node, unit) {
    if (!unit.service.get("deploy")?.get("restart_policy")) restart(node, unit);
  },
  stop_grace_period: stopGracePeriod,
  healthcheck,
  ports,
  extra_hosts: extraHosts,
  network_mode: networkMode,
  volumes,
  volumes_from: volumesFrom,
  tmpfs,
  secrets,
  configs,
  depends_on: dependsOn,
  links,
};
